package dev.pleat.compress.internal;

import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.internal.algebra.OpenBlas;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Windows;
import dev.pleat.compress.internal.network.Factoring;
import dev.pleat.compress.internal.network.NetworkPipeline;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.steps.Composition;
import dev.pleat.compress.internal.storage.Digest;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.compress.internal.storage.SpillingMemory;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.Origin;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.TokenizerFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.loader.internal.safetensors.PendingFile;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One compression from start to finish. Whatever can be refused is refused before the steps run. */
public final class Pipeline {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** Beyond this divergence, perplexity is about three times the source's or worse. */
    private static final double DAMAGING_KL = 1;

    private static final double DAMAGING_COSINE = 0.9;

    private static final long WEIGHT_BYTES_IN_RAM = 768 << 20;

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
        requireReplaceable();
        if (options.backend() == Backend.GPU) {
            throw new PleatException("Compressing runs on the processor, and not on the gpu backend. Use auto.");
        }
        Devices.check(options.backend(), options.threads());
        if (calibrates || settings.recipe.entries().stream().anyMatch(entry -> entry.step() instanceof Factoring)) {
            LOG.fine("OpenBLAS uses its " + OpenBlas.require() + " kernels.");
        }
        PendingFile.create(output).close(); // finding out what the model is may take a download
        if (NetworkSource.names(settings.model, options.downloadListener())) {
            return new NetworkPipeline(settings).run(output);
        } else if (!settings.inputs.isEmpty()) {
            throw new PleatException(settings.model + " is not a network, and calibrates on text.");
        } else if (!calibrates && settings.documents != null) {
            LOG.warning("No step of this recipe calibrates, so the calibration text is not used.");
        }
        List<String> documents = settings.documents == null ? null : settings.documents.get();
        Progress reading = Progress.start("read", settings.listener);
        try (PendingFile file = PendingFile.create(output);
                SpillingMemory memory = new SpillingMemory(output, WEIGHT_BYTES_IN_RAM);
                StoredModel source = OpenModel.read(settings.model, options, memory::lend)) {
            Composition.check(settings.recipe, source);
            TokenizerFile tokenizer = source.text().tokenizer();
            TextCodec codec = tokenizer == null ? null : OpenModel.codec(tokenizer);
            Evaluation evaluation =
                    codec == null ? null : new Evaluation(source.transformer(), codec, settings.evaluationText);
            reading.finish();
            stepsStart = System.nanoTime();
            return Parallel.with(options.threads(), () -> {
                if (!calibrates) {
                    return finish(source, applySteps(source.transformer(), memory, null), evaluation, 0, file);
                }
                try (ResumeFolder resume = new ResumeFolder(output, digest(source.transformer(), documents))) {
                    Journal journal = resume.journal();
                    Calibration calibration = stage(
                            "calibrate",
                            progress -> new Calibration(
                                    windows(source, codec, documents, journal, progress),
                                    options.backend(),
                                    options.threads()));
                    if (evaluation != null && evaluation.overlaps(calibration)) {
                        LOG.warning(
                                "Some of the evaluation text is in the calibration text, so kl will look better than it is.");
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

    private List<int[]> windows(
            StoredModel source,
            @Nullable TextCodec codec,
            @Nullable List<String> documents,
            Journal journal,
            Progress progress) {
        Transformer model = source.transformer();
        Windows windows = Windows.of(settings.calibrationTokens, model, settings.seed);
        if (codec == null) {
            LOG.warning(source.name() + " has no tokenizer, so it is calibrated on random ids"
                    + (documents == null ? "." : ", not on the text."));
            return windows.random(model.vocabularySize());
        }
        if (documents != null) {
            return model.isEncoder() ? windows.sampleClosed(documents, codec) : windows.sample(documents, codec);
        } else if (model.isEncoder()) {
            throw new PleatException(source.name()
                    + " is an encoder, and cannot write its own calibration text. Give some with --calibration.");
        }
        double[] ids = journal.numbers("text", () -> {
            try (Engine engine =
                    new Engine(model, Devices.open(options.backend(), options.threads()), windows.length())) {
                return windows.written(engine, codec, progress).stream()
                        .flatMapToInt(Arrays::stream)
                        .asDoubleStream()
                        .toArray();
            }
        });
        return IntStream.range(0, windows.count())
                .mapToObj(i -> Arrays.stream(ids, i * windows.length(), (i + 1) * windows.length())
                        .mapToInt(id -> (int) id)
                        .toArray())
                .toList();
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
        Evaluation.Quality quality = evaluation == null ? null : evaluation.measure(result, options, measuring);
        Double kl = quality == null ? null : quality.kl();
        Double cosine = quality == null ? null : quality.cosine();
        DecodeSpeed speed = DecodeSpeed.of(result, source.transformer(), options);
        measuring.finish();
        Origin earlier = source.origin();
        Origin origin =
                new Origin(earlier.source(), earlier.licence(), (earlier.recipe() + " " + settings.recipe).strip());
        StoredModel compressed =
                new StoredModel(source.name(), result, source.text(), origin, source.memory(), source.sizes());
        long fileBytes = stage("write", _ -> PleatFileWriter.write(compressed, file));
        boolean damaged = kl != null ? kl > DAMAGING_KL || kl.isNaN() : cosine != null && cosine < DAMAGING_COSINE;
        if (damaged && cosine != null) {
            LOG.warning(String.format(
                    Locale.ROOT,
                    "%s is badly damaged: its vectors have a cosine of %.2f to its source's, where a good result is over 0.98. Remove less, or keep more bits.",
                    output,
                    cosine));
        } else if (damaged) {
            LOG.warning(String.format(
                    Locale.ROOT,
                    "%s is badly damaged, and will write far worse than its source: the KL divergence is %.1f nats, where a"
                            + " good result is under 0.3. Remove less, or keep more bits.",
                    output,
                    kl));
        }
        double seconds = (System.nanoTime() - start) / 1e9;
        return new CompressionResult(
                fileBytes,
                result.weightBytes(),
                kl,
                quality == null ? null : quality.perplexity(),
                cosine,
                null,
                damaged,
                result.isEncoder() ? null : speed.tokensPerSecond(),
                speed.speedup(),
                calibrationTokens,
                stepSeconds,
                seconds);
    }

    /** Of all that decides what the steps make. */
    private String digest(Transformer source, @Nullable List<String> documents) {
        Digest digest = new Digest()
                .model(source)
                .text(settings.recipe + " " + settings.seed + " " + settings.calibrationTokens + " "
                        + options.backend())
                .text(Pipeline.class.getPackage().getImplementationVersion() + " " + (documents == null));
        if (documents != null) {
            documents.forEach(digest::text);
        }
        return digest.finish();
    }

    private <T> T stage(String name, Function<Progress, T> work) {
        Progress progress = Progress.start(name, settings.listener);
        T result = work.apply(progress);
        progress.finish();
        return result;
    }

    /** Only an earlier result may be replaced, which also keeps every file of a checkpoint safe. */
    private void requireReplaceable() {
        try {
            if (!Files.isRegularFile(output) || Files.size(output) == 0) {
                return;
            }
            if (new File(settings.model).exists() && Files.isSameFile(Path.of(settings.model), output)) {
                throw new PleatException(output + " is the model that is being compressed. Choose another output.");
            }
        } catch (IOException e) {
            throw FileFailure.reading(output.toString(), e);
        }
        if (!output.toString().endsWith(".pleat")) {
            throw new PleatException(output + " exists and is not a .pleat file, so it is left alone. "
                    + "Choose an output whose name ends in .pleat.");
        }
    }
}
