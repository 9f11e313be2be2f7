package dev.pleat.compress.internal.network;

import dev.pleat.compress.internal.measure.Race;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.tensor.Design;
import dev.pleat.compress.internal.tensor.Kernel;
import dev.pleat.compress.internal.tensor.Separable;
import dev.pleat.compress.internal.tensor.Stage;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TensorSpec;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Picks a layer's design: the largest rank of each family that its budget allows, and of those the fastest here. */
public final class DesignChoice {
    /** Kernels work on rows by the 32, or at least by the 16. */
    private static final int[] ROUND_RANKS = {16, 32};

    /** Speed may cost this share of the parameters that the budget allows. */
    private static final double MOST_UNUSED = 0.2;

    private static final int ROUNDS = 3;

    private final Factoring method;
    private final Machine machine;
    private final long seed;
    private final boolean plainMatrices;
    private final Map<List<Object>, Optional<Design>> chosen = new HashMap<>();

    /** With {@code plainMatrices}, a matrix becomes two low-rank factors whatever the method. */
    public DesignChoice(Factoring method, Machine machine, long seed, boolean plainMatrices) {
        this.plainMatrices = plainMatrices;
        this.method = method;
        this.machine = machine;
        this.seed = seed;
    }

    /** As {@link #choose(Node, int[])}, for a matrix that takes so many rows at once. */
    public Optional<Design> choose(Form matrix, int rows) {
        return choose(
                Node.of(Node.LINEAR, "output", "input").with(Node.WEIGHTS, Linear.of(matrix)),
                new int[] {rows, matrix.inputs()});
    }

    /** Empty if the layer is to stay as it is. */
    public Optional<Design> choose(Node layer, int[] input) {
        Form form = layer.get(Node.WEIGHTS, Linear.class).form();
        if (!(form instanceof dev.pleat.runtime.internal.form.Matrix matrix) || form.multiplies() < method.least()) {
            return Optional.empty();
        }
        Kernel kernel = Stages.kernel(layer, form);
        return chosen.computeIfAbsent(
                List.of(
                        kernel,
                        Arrays.toString(input),
                        matrix.packed().encoding(),
                        matrix.packed().bytes()),
                _ -> {
                    List<Design> designs = candidates(kernel, matrix.packed());
                    long most =
                            designs.stream().mapToLong(Design::parameters).max().orElse(0);
                    List<Design> good = designs.stream()
                            .filter(design -> design.parameters() >= (1 - MOST_UNUSED) * most)
                            .sorted(Comparator.comparingLong(Design::parameters).reversed())
                            .toList();
                    return good.size() > 1 && method.timed()
                            ? Optional.of(fastest(good, layer, matrix.packed(), input))
                            : good.stream().findFirst();
                });
    }

    private List<Design> candidates(Kernel kernel, Packed dense) {
        List<Design> designs = new ArrayList<>();
        for (IntFunction<@Nullable Design> family : plainMatrices && kernel.isMatrix()
                ? List.<IntFunction<@Nullable Design>>of(rank -> Separable.of(kernel, rank))
                : method.families(kernel, seed)) {
            int largest = largest(rank -> fits(family.apply(rank), dense));
            IntStream.concat(IntStream.of(largest), Arrays.stream(ROUND_RANKS).map(unit -> largest / unit * unit))
                    .filter(rank -> rank > 0)
                    .distinct()
                    .mapToObj(family)
                    .forEach(designs::add);
        }
        return designs;
    }

    /** The largest rank that passes, or 0, where all below it do too. */
    public static int largest(IntPredicate passes) {
        int rank = 0;
        for (int step = Packed.MAX_COLUMNS / 2; step > 0; step /= 2) {
            rank += passes.test(rank + step) ? step : 0;
        }
        return rank;
    }

    /** By real bytes, since small factors are padded. */
    private boolean fits(@Nullable Design design, Packed dense) {
        if (design == null || design.parameters() > (1 - method.ratio()) * dense.rows() * dense.columns()) {
            return false;
        }
        try (Memory memory = Platform.current().openMemory()) {
            return design.blank(Packer.like(dense, memory)).stream()
                            .mapToLong(Stage::bytes)
                            .sum()
                    <= (1 - method.ratio()) * dense.bytes();
        }
    }

    private Design fastest(List<Design> designs, Node layer, Packed dense, int[] shape) {
        Map<String, Tensor> input = Map.of(layer.input(0), Tensor.of(new float[Shapes.sizeOf(shape)], shape));
        try (Memory memory = Platform.current().openMemory()) {
            List<Graph> graphs = designs.stream()
                    .map(design -> new Graph(
                            List.of(),
                            List.of(new TensorSpec(layer.output(0), Tensor.Type.FLOAT, null)),
                            Stages.of(layer, design.blank(Packer.like(dense, memory)), null),
                            Map.of()))
                    .toList();
            try {
                long[] nanos = Race.fastestNanos(machine, graphs, input, ROUNDS);
                return designs.get(IntStream.range(0, nanos.length)
                        .boxed()
                        .min(Comparator.comparingLong(i -> nanos[i]))
                        .orElseThrow());
            } finally {
                graphs.forEach(graph -> graph.matrices().forEach(machine.device()::release));
            }
        }
    }
}
