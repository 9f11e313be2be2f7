package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.network.DesignChoice;
import dev.pleat.compress.internal.network.Factoring;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.tensor.Cp;
import dev.pleat.compress.internal.tensor.Design;
import dev.pleat.compress.internal.tensor.Kernel;
import dev.pleat.compress.internal.tensor.Kronecker;
import dev.pleat.compress.internal.tensor.Separable;
import dev.pleat.compress.internal.tensor.TensorTrain;
import dev.pleat.compress.internal.tensor.Tucker;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.network.Table;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The steps that make tensor factors, as the designs that each offers a layer. */
final class TensorSteps {
    static final StepType LRD =
            Factoring.type("lrd", List.of(), _ -> (kernel, _) -> List.of(rank -> Separable.of(kernel, rank)));

    static final StepType SEKRON = Factoring.type("sekron", List.of("factors"), arguments -> {
        int count = arguments
                .optional("factors")
                .map(value -> value.integer(factors -> factors == 2 || factors == 3, "2 or 3"))
                .orElse(2);
        return (kernel, _) -> kronecker(kernel, count);
    });

    static final StepType CP = Factoring.type("cp", List.of("modes", "iterations"), arguments -> {
        int modes = modes(arguments, 1, 1);
        int iterations = arguments.count("iterations", 1, 25);
        return (kernel, seed) -> List.of(rank -> !kernel.isMatrix()
                ? Cp.convolution(kernel, rank, iterations, seed)
                : modes == 1
                        ? Separable.of(kernel, rank)
                        : Cp.matrix(
                                Kernel.modes(kernel.outputs(), modes),
                                Kernel.modes(kernel.inputs(), modes),
                                rank,
                                iterations,
                                seed));
    });

    static final StepType TUCKER = Factoring.type("tucker", List.of("modes"), arguments -> {
        int modes = modes(arguments, 1, 2);
        return (kernel, _) -> List.of(rank -> tucker(kernel, modes, rank));
    });

    static final StepType TT = Factoring.type(
            "tt",
            List.of("modes", "cores"),
            arguments -> new Train(modes(arguments, 2, 3), arguments.choice("cores", Cores.PAIRED)));

    /** What a matrix's train is made of. */
    private enum Cores {
        PAIRED,
        SPLIT,
        MERGED
    }

    private TensorSteps() {}

    private static int modes(Arguments arguments, int least, int otherwise) {
        return arguments
                .optional("modes")
                .map(value -> value.integer(modes -> modes >= least && modes <= 4, "from " + least + " to 4"))
                .orElse(otherwise);
    }

    /** The longest axis has this rank, and the others their share of it. */
    private static @Nullable Design tucker(Kernel kernel, int modes, int rank) {
        int[] rows = Kernel.modes(kernel.outputs(), kernel.isMatrix() ? modes : 1);
        int[] columns = Kernel.modes(kernel.inputs(), rows.length);
        int[] ranks = IntStream.concat(Arrays.stream(rows), Arrays.stream(columns))
                .map(size -> (int) Math.ceilDiv((long) size * rank, Math.max(rows[0], columns[0])))
                .toArray();
        return kernel.isMatrix() ? Tucker.matrix(rows, columns, ranks) : Tucker.convolution(kernel, ranks[0], ranks[1]);
    }

    /**
     * The factor that meets the input has the height, and is shared by a few groups of channels. The other has the width,
     * and is shared by a few groups of outputs. With neither shared it would be {@code lrd}.
     */
    private static List<IntFunction<@Nullable Design>> kronecker(Kernel kernel, int count) {
        List<IntFunction<@Nullable Design>> families = new ArrayList<>();
        boolean halves = kernel.divisible() && kernel.height() % 2 == 0 && kernel.width() % 2 == 0;
        for (int[] shared :
                count == 2 ? new int[][] {{1, 2}, {2, 1}, {2, 2}, {1, 3}, {3, 1}} : new int[][] {{2, 2}, {4, 4}}) {
            for (int[] taps :
                    halves ? new int[][] {{kernel.height(), 1}, {2, 2}} : new int[][] {{kernel.height(), 1}}) {
                if (kernel.outputs() % shared[0] == 0 && kernel.inputs() % shared[1] == 0) {
                    int[] outer = {
                        kernel.outputs() / shared[0],
                        kernel.height() / taps[0],
                        kernel.width() / taps[1],
                        count == 2 ? shared[1] : 1
                    };
                    int[] inner = {count == 2 ? shared[0] : 1, taps[0], taps[1], kernel.inputs() / shared[1]};
                    families.add(rank -> (count == 2
                                    ? new Kronecker(List.of(outer, inner), new int[] {rank})
                                    : new Kronecker(
                                            List.of(outer, new int[] {shared[0], 1, 1, shared[1]}, inner),
                                            new int[] {rank, 2}))
                            .design());
                }
            }
        }
        return families;
    }

    private record Train(int modes, Cores cores) implements Factoring.Method {
        @Override
        public List<IntFunction<@Nullable Design>> families(Kernel kernel, long seed) {
            int[] rows = Kernel.modes(kernel.outputs(), modes);
            int[] columns = Kernel.modes(kernel.inputs(), modes);
            return List.of(rank -> !kernel.isMatrix()
                    ? TensorTrain.convolution(kernel, rank)
                    : cores == Cores.PAIRED
                            ? TensorTrain.matrix(rows, columns, rank)
                            : TensorTrain.split(rows, columns, rank, cores == Cores.MERGED));
        }

        @Override
        public @Nullable Table table(Packed table, double parameters) {
            TensorTrain.Embeddings train = TensorTrain.Embeddings.of(table.rows(), table.columns(), modes);
            int rank = DesignChoice.largest(each -> train.parameters(each) <= parameters);
            return rank == 0 ? null : train.fit(Packer.unpack(table), rank);
        }
    }
}
