package dev.pleat.compress.internal.fit;

import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Preflight;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.OpenBlas;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.fit.network.NetworkFit;
import dev.pleat.compress.internal.fit.plan.Goal;
import dev.pleat.compress.internal.fit.plan.Request;
import dev.pleat.compress.internal.fit.plan.Timing;
import dev.pleat.compress.internal.fit.transformer.TransformerFit;
import dev.pleat.compress.internal.storage.SpillingMemory;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.CancellationException;

/** Fits a model to a budget. It checks the request, and hands it on by the kind of the model. */
public final class FitPipeline {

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
                    () -> network ? NetworkFit.run(request, memory) : TransformerFit.run(request, memory));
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
}
