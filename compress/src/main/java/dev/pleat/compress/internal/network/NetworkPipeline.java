package dev.pleat.compress.internal.network;

import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.compress.internal.measure.Race;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.GraphLayers;
import dev.pleat.runtime.internal.network.Machine;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;

/** One compression of a network, from start to finish. */
public final class NetworkPipeline {

    private static final int STEADY_ROUNDS = 6;

    private final Settings settings;
    private final LoadOptions options;

    public NetworkPipeline(Settings settings) {
        this.settings = settings;
        options = settings.options;
    }

    public CompressionResult run(Path output) {
        long start = System.nanoTime();
        for (Recipe.Entry entry : settings.recipe.entries()) {
            if (!(entry.step() instanceof NetworkStep)) {
                throw new PleatException(entry.text() + " is for transformers, and " + settings.model
                        + " is a network. Its steps are quantize, sekron, lrd, cp, tucker and tt.");
            }
        }

        try (PendingFile file = PendingFile.create(output);
                StoredNetwork source = NetworkSource.read(settings.model, options);
                Machine machine = new Machine(
                        Devices.open(options.backend(), options.threads()),
                        source.definition().opsets())) {
            Graph dense = source.definition().graph();
            bytes(dense, machine);
            Samples samples = Samples.of(settings, source, machine);
            long stepsStart = System.nanoTime();
            Graph result = Parallel.with(
                    options.threads(),
                    () -> applySteps(dense, machine, source.memory(), samples.training(), samples.given()));
            double stepSeconds = (System.nanoTime() - stepsStart) / 1e9;

            Progress measuring = Progress.start("measure", settings.listener);
            Quality quality = samples.quality(machine, dense, result);
            long[] nanos = Race.fastestNanos(
                    machine, List.of(dense, result), samples.training().getFirst(), STEADY_ROUNDS);
            measuring.finish();
            Origin origin = source.origin().then(settings.recipe.toString());
            long fileBytes = PleatFileWriter.write(
                    new StoredNetwork(source.name(), source.definition().withGraph(result), origin, source.memory()),
                    file);
            quality.warnIfDamaged(output);
            return new CompressionResult(
                    fileBytes,
                    bytes(result, machine),
                    null,
                    null,
                    quality.cosine(),
                    null,
                    quality.damaged(),
                    null,
                    (double) nanos[0] / nanos[1],
                    0,
                    stepSeconds,
                    (System.nanoTime() - start) / 1e9);
        } catch (CancellationException e) {
            throw new PleatException("Compression was interrupted, and the output was not written.", e);
        }
    }

    /** It fails if the graph needs a runtime that is not there. */
    public static long bytes(Graph graph, Machine machine) {
        return GraphLayers.of(graph, machine.device()).stream()
                .mapToLong(dev.pleat.runtime.Layer::bytes)
                .sum();
    }

    private Graph applySteps(
            Graph graph, Machine machine, Memory memory, List<Map<String, Tensor>> samples, boolean calibrated) {
        for (Recipe.Entry entry : settings.recipe.entries()) {
            Progress progress = Progress.start(entry.text(), settings.listener);
            graph = ((NetworkStep) entry.step())
                    .apply(
                            graph,
                            new NetworkStep.Context(machine, memory, progress, settings.seed, samples, calibrated));
            progress.finish();
        }
        return graph;
    }
}
