package dev.pleat.compress.internal;

import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.internal.algebra.OpenBlas;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.measure.DecodeSpeed;
import dev.pleat.compress.internal.measure.Evaluation;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.compress.internal.network.Factoring;
import dev.pleat.compress.internal.network.NetworkPipeline;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.steps.Composition;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.compress.internal.storage.SpillingMemory;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** One compression from start to finish. Whatever can be refused is refused before the steps run. */
public final class Pipeline {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    private final Settings settings;
    private final LoadOptions options;
    private final Path output;
    private final boolean calibrates;
    private final long start = System.nanoTime();
    private long stepsStart;

    public Pipeline(Settings settings, Path output) {
        this.settings = settings;
        this.output = output;
        options = settings.options;
        calibrates = settings.recipe.entries().stream().anyMatch(this::calibrates);
    }

    private boolean calibrates(Recipe.Entry entry) {
        return entry.step() instanceof CalibratedStep
                || (entry.step() instanceof Factoring && settings.documents != null);
    }

    public CompressionResult run() {
        Preflight.check(settings, output);
        if (calibrates || settings.recipe.entries().stream().anyMatch(entry -> entry.step() instanceof Factoring)) {
            LOG.fine("OpenBLAS uses its " + OpenBlas.require() + " kernels.");
        }

        if (NetworkSource.names(settings.model, options.downloadListener())) {
            return new NetworkPipeline(settings).run(output);

        } else if (!calibrates && settings.documents != null) {
            LOG.warning("No step of this recipe calibrates, so the calibration text is not used.");
        }
        List<String> documents = settings.readDocuments();
        Progress reading = Progress.start("read", settings.listener);
        try (PendingFile file = PendingFile.create(output);
                SpillingMemory memory = new SpillingMemory(output);
                StoredModel source = OpenModel.read(settings.model, options, memory::lend)) {
            Composition.check(settings.recipe, source);
            CalibrationText text = CalibrationText.of(settings, source, documents);
            Evaluation evaluation = text.evaluation();
            reading.finish();
            stepsStart = System.nanoTime();
            return Parallel.with(options.threads(), () -> {
                if (!calibrates) {
                    return finish(source, applySteps(source.transformer(), memory, null), evaluation, 0, file);
                }
                String run = text.digest(settings.recipe + " " + settings.calibrationTokens + " " + options.backend());
                try (ResumeFolder resume = new ResumeFolder(output, run)) {
                    Journal journal = resume.journal();
                    Calibration calibration = text.read(settings.calibrationTokens, journal);
                    if (evaluation != null) {
                        evaluation.warnOfOverlap(calibration);
                    }
                    Transformer result =
                            applySteps(source.transformer(), memory, new StepContext.Data(calibration, journal));
                    CompressionResult report = finish(source, result, evaluation, calibration.tokens(), file);
                    resume.discard();
                    return report;
                }
            });
        }
    }

    private Transformer applySteps(Transformer source, Memory memory, StepContext.@Nullable Data data) {
        Transformer current = source;
        int number = 0;
        for (Recipe.Entry entry : settings.recipe.entries()) {
            Transformer input = current;
            number++;
            StepContext.Data own = data != null && calibrates(entry)
                    ? new StepContext.Data(data.calibration(), data.journal().part("step-" + number))
                    : null;
            current = stage(
                    entry.text(),
                    progress -> entry.step()
                            .apply(input, new StepContext(memory, options.threads(), progress, settings.seed, own)));
            Composition.review(entry, input, current);
        }
        return current;
    }

    private CompressionResult finish(
            StoredModel source,
            Transformer result,
            @Nullable Evaluation evaluation,
            int calibrationTokens,
            PendingFile file) {
        double stepSeconds = (System.nanoTime() - stepsStart) / 1e9;
        Progress measuring = Progress.start("measure", settings.listener);
        Quality quality = evaluation == null ? Quality.UNKNOWN : evaluation.measure(result, options, measuring);
        DecodeSpeed speed = DecodeSpeed.of(result, source.transformer(), options);
        measuring.finish();
        Origin origin = source.origin().then(settings.recipe.toString());
        StoredModel compressed =
                new StoredModel(source.name(), result, source.text(), origin, source.memory(), source.sizes());
        long fileBytes = stage("write", _ -> PleatFileWriter.write(compressed, file));
        quality.warnIfDamaged(output);
        double seconds = (System.nanoTime() - start) / 1e9;
        return new CompressionResult(
                fileBytes,
                result.weightBytes(),
                quality.kl(),
                quality.perplexity(),
                quality.cosine(),
                null,
                quality.damaged(),
                result.isEncoder() ? null : speed.tokensPerSecond(),
                speed.speedup(),
                calibrationTokens,
                stepSeconds,
                seconds);
    }

    private <T> T stage(String name, Function<Progress, T> work) {
        Progress progress = Progress.start(name, settings.listener);
        T result = work.apply(progress);
        progress.finish();
        return result;
    }
}
