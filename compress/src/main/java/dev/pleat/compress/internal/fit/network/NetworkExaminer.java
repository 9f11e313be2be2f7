package dev.pleat.compress.internal.fit.network;

import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.fit.draft.Examiner;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.compress.internal.measure.Race;
import dev.pleat.compress.internal.network.NetworkPipeline;
import dev.pleat.compress.internal.network.Samples;
import dev.pleat.compress.internal.storage.Digest;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.GraphLayers;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Program;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Measures a network. */
final class NetworkExaminer implements Examiner<Graph> {
    private static final int STEADY_ROUNDS = 12;
    private static final int EXAMPLES = 3;

    private final StoredNetwork source;
    private final Graph graph;
    private final Machine machine;
    private final Samples samples;
    private final Memory memory;
    private @Nullable Graph eightBits;

    NetworkExaminer(StoredNetwork source, Machine machine, Samples samples, Memory memory) {
        this.source = source;
        this.machine = machine;
        this.samples = samples;
        this.memory = memory;
        graph = source.definition().graph();
    }

    /** Of the network and all its samples. */
    String digest(long seed) {
        Digest digest = new Digest()
                .text("fit " + seed + " " + NetworkExaminer.class.getPackage().getImplementationVersion())
                .text(PleatFileWriter.prepare(source).header());
        Stream.concat(samples.training().stream(), samples.heldOut().stream())
                .forEach(sample -> new TreeMap<>(sample)
                        .forEach((name, tensor) -> digest.text(name + Arrays.toString(tensor.shape()))
                                .numbers(IntStream.range(0, tensor.size())
                                        .mapToDouble(tensor::get)
                                        .toArray())));
        return digest.finish();
    }

    @Override
    public String name() {
        return source.name();
    }

    @Override
    public String architecture() {
        return "network";
    }

    @Override
    public Origin origin() {
        return source.origin();
    }

    @Override
    public boolean predictsTokens() {
        return false;
    }

    @Override
    public SafetensorsWriter file(Graph model, Origin origin) {
        return PleatFileWriter.prepare(
                new StoredNetwork(source.name(), source.definition().withGraph(model), origin, memory));
    }

    @Override
    public long weightBytes(Graph model) {
        return NetworkPipeline.bytes(model, machine);
    }

    @Override
    public Quality quality(Graph model) {
        return samples.quality(machine, graph, model);
    }

    @Override
    public Speed speed(Graph model) {
        if (eightBits == null) {
            Map<Packed, Packed> rounded = new HashMap<>();
            eightBits = graph.map(
                    Linear.class,
                    (node, linear) -> linear.withForm(linear.form()
                            .map(matrix -> rounded.computeIfAbsent(
                                    matrix,
                                    _ -> Quantization.of(8).apply(node.name(), matrix, memory, Parallel.threads())))));
        }
        long[] nanos = Race.fastestNanos(
                machine, List.of(eightBits, model), samples.training().getFirst(), STEADY_ROUNDS);
        return new Speed(null, (double) nanos[0] / nanos[1]);
    }

    @Override
    public List<dev.pleat.runtime.Layer> layers(Graph model) {
        return GraphLayers.of(model, machine.device());
    }

    @Override
    public List<Example> examples(Graph model) {
        List<Map<String, Tensor>> shown = samples.heldOut().isEmpty() ? samples.training() : samples.heldOut();
        return IntStream.range(0, Math.min(EXAMPLES, shown.size()))
                .mapToObj(i ->
                        new Example("Sample " + (i + 1), largest(graph, shown.get(i)), largest(model, shown.get(i))))
                .toList();
    }

    /** The largest values of the first output, each after its place. */
    private String largest(Graph model, Map<String, Tensor> sample) {
        Tensor output =
                machine.run(new Program(model), sample).values().iterator().next();
        double[] values =
                IntStream.range(0, output.size()).mapToDouble(output::get).toArray();
        return Arrays.stream(Ranking.descending(values))
                .limit(EXAMPLES)
                .mapToObj(place -> String.format(Locale.ROOT, "[%d] %.4g", place, values[place]))
                .collect(Collectors.joining("\n"));
    }

    @Override
    public double seconds() {
        return 10;
    }
}
