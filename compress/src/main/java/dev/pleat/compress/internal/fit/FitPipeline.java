package dev.pleat.compress.internal.fit;

import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.CalibrationText;
import dev.pleat.compress.internal.Preflight;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.OpenBlas;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.network.Samples;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.compress.internal.storage.SpillingMemory;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.Quantization;
import dev.pleat.loader.internal.ReadOptions;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.StoredNetwork;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.safetensors.PendingFile;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.network.Machine;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Fits a model to a budget. It checks the request, and reads the model as the kind that it is. */
public final class FitPipeline {
    /**
     * What has been asked for.
     *
     * @param timing of another device, or null for this machine
     * @param plan to replay, or empty
     */
    record Request(
            Settings settings,
            Goal goal,
            Path output,
            Deadline deadline,
            @Nullable Timing timing,
            Map<String, String> plan) {
        Path report() {
            return output.resolveSibling(output.getFileName() + ".html");
        }

        /** Names what was timed here, for the journal. */
        String device() {
            return settings.options.backend().id() + "-" + settings.options.threads();
        }
    }

    private FitPipeline() {}

    public static FitResult run(Settings settings, Goal goal, Path output) {
        Deadline deadline = new Deadline(60 * goal.minutes());
        Preflight.check(settings, output);
        Request request = new Request(
                settings,
                goal,
                output,
                deadline,
                goal.device() == null ? null : Timing.read(goal.device()),
                goal.planFile() == null ? Map.of() : plan(goal.planFile()));
        if (Files.exists(request.report()) && !output.toString().endsWith(".pleat")) {
            throw new PleatException(
                    "The report would replace " + request.report() + ". Choose an output whose name ends in .pleat.");
        }
        PendingFile.create(request.report()).close();
        OpenBlas.require();
        boolean network = NetworkSource.names(settings.model, settings.options.downloadListener());
        try (SpillingMemory memory = new SpillingMemory(output)) {
            return Parallel.with(
                    settings.options.threads(),
                    () -> network ? network(request, memory) : transformer(request, memory));
        } catch (CancellationException e) {
            throw new PleatException(
                    "Fitting was interrupted, and the output was not written. Run it again to resume.", e);
        }
    }

    private static Map<String, String> plan(Path file) {
        ReadOptions options = new ReadOptions(1, Quantization.KEEP, false);
        Map<String, String> plan;
        if (NetworkSource.isNetwork(file)) {
            try (StoredNetwork network = ModelReader.NETWORKS.read(file, options)) {
                plan = network.origin().plan();
            }
        } else {
            try (StoredModel model = PleatFileReader.read(file, options)) {
                plan = model.origin().plan();
            }
        }
        if (plan.isEmpty()) {
            throw new PleatException(file + " has no plan to replay. Give a file that pleat fit wrote.");
        }
        return plan;
    }

    private static FitResult transformer(Request request, SpillingMemory memory) {
        Settings settings = request.settings();

        List<String> documents = settings.readDocuments();
        try (StoredModel read = OpenModel.read(settings.model, settings.options, memory::lend)) {
            StoredModel source = TransformerMenu.filled(read, memory);
            Menu menu = TransformerMenu.of(source);
            CalibrationText text = CalibrationText.of(settings, source, documents);
            TransformerExaminer examiner = new TransformerExaminer(text, memory);
            Function<Journal, Subject<Transformer>> subjects = journal -> {
                Effort effort = Effort.of(request, source.transformer(), journal);
                Calibration calibration = text.read(effort.allTokens(), journal);
                examiner.expect(effort, calibration);
                return new TransformerSubject(
                        menu, source.transformer(), calibration, effort, settings, journal, memory);
            };
            return new Fitting<>(request, menu, examiner, subjects, memory)
                    .run(() -> text.digest("fit " + settings.evaluationText));
        }
    }

    private static FitResult network(Request request, Memory memory) {
        LoadOptions options = request.settings().options;
        try (StoredNetwork source = NetworkSource.read(request.settings().model, options);
                Machine machine = new Machine(
                        Devices.open(options.backend(), options.threads()),
                        source.definition().opsets())) {
            Samples samples = Samples.of(request.settings(), source, machine);
            if (!samples.given()) {
                throw new PleatException(
                        source.name()
                                + " is a network, and is fitted on sample inputs. Give a folder of pictures or .npy files with --calibration.");
            }
            NetworkMenu sites =
                    new NetworkMenu(source, machine, samples.training().getFirst());
            NetworkExaminer examiner = new NetworkExaminer(source, machine, samples, memory);
            return new Fitting<>(
                            request,
                            sites.menu(),
                            examiner,
                            journal -> new NetworkSubject(sites, machine, samples.training(), journal),
                            memory)
                    .run(() -> examiner.digest(request.settings().seed));
        }
    }
}
