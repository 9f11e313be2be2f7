package dev.pleat.compress.internal.tensor;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.network.TrainTable;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tensor trains, found by TT-SVD (Oseledets, 2011). A core is its left rank by one axis by its right rank. */
public final class TensorTrain {
    private TensorTrain() {}

    /** The cores of an array, with this rank wherever it can have that much. Null if it can nowhere. */
    private static @Nullable List<int[]> shapes(int[] axes, int rank) {
        List<int[]> shapes = new ArrayList<>();
        int left = 1;
        for (int k = 0; k < axes.length; k++) {
            double after =
                    Arrays.stream(axes, k + 1, axes.length).asDoubleStream().reduce(1, (x, y) -> x * y);
            shapes.add(new int[] {left, axes[k], (int) Math.min(Math.min(rank, (double) left * axes[k]), after)});
            left = shapes.getLast()[2];
        }
        return shapes.stream().anyMatch(shape -> shape[2] == rank) ? shapes : null;
    }

    private static List<Grid> fit(Grid array, List<int[]> shapes) {
        List<Grid> cores = new ArrayList<>();
        List<double[]> gates = new ArrayList<>();
        float[] rest = array.values();
        for (int[] shape : shapes.subList(0, shapes.size() - 1)) {
            Progress.stopIfInterrupted();
            Svd svd = Svd.of(new Grid(new int[] {shape[0] * shape[1], rest.length / shape[0] / shape[1]}, rest)
                            .matrix(1))
                    .truncate(shape[2]);
            cores.add(Grid.of(svd.left(), shape));
            gates.add(Arrays.stream(svd.values()).map(Math::signum).toArray());
            rest = svd.right().scaleRows(svd.values()).values();
        }
        cores.add(new Grid(shapes.getLast(), rest));
        return folded(cores, gates);
    }

    /** Multiplies the diagonal gates between cores into them, and drops the slices of those that are shut. */
    public static List<Grid> folded(List<Grid> cores, List<double[]> gates) {
        List<Grid> result = new ArrayList<>(cores);
        for (int k = 0; k < gates.size(); k++) {
            double[] gate = gates.get(k);
            int[] open = Arrays.stream(gate).allMatch(value -> value == 0)
                    ? new int[1]
                    : IntStream.range(0, gate.length).filter(r -> gate[r] != 0).toArray();
            Grid left = result.get(k);
            Grid right = result.get(k + 1);
            result.set(
                    k,
                    Grid.of(
                            left.matrix(2).scaleColumns(gate).selectColumns(open),
                            left.shape()[0],
                            left.shape()[1],
                            open.length));
            result.set(
                    k + 1, Grid.of(right.matrix(1).selectRows(open), open.length, right.shape()[1], right.shape()[2]));
        }
        return result;
    }

    private static @Nullable Design design(
            int[] axes, int rank, UnaryOperator<Grid> arranged, BiFunction<List<Grid>, Packer, List<Stage>> assembly) {
        List<int[]> shapes = shapes(axes, rank);
        return shapes == null ? null : new Design(shapes, weights -> fit(arranged.apply(weights), shapes), assembly);
    }

    /** A train through the inputs, the height, the width and the outputs, each core a convolution. */
    public static @Nullable Design convolution(Kernel kernel, int rank) {
        return design(
                new int[] {kernel.inputs(), kernel.height(), kernel.width(), kernel.outputs()},
                rank,
                weights -> weights.permuted(3, 1, 2, 0),
                (cores, packer) -> List.of(
                        Stage.of(1, 1, packer.dense(cores.get(0).matrix(2).transposed())),
                        Stage.of(
                                kernel.height(),
                                1,
                                packer.dense(cores.get(1).permuted(2, 1, 0).matrix(1))),
                        Stage.of(
                                1,
                                kernel.width(),
                                packer.dense(cores.get(2).permuted(2, 1, 0).matrix(1))),
                        Stage.of(1, 1, packer.dense(cores.get(3).matrix(1).transposed()))));
    }

    private static int[] paired(int[] rows, int[] columns) {
        return IntStream.range(0, rows.length).map(k -> rows[k] * columns[k]).toArray();
    }

    /** A TT-matrix, in which each core has one mode of the rows and one of the columns. */
    public static @Nullable Design matrix(int[] rows, int[] columns, int rank) {
        return design(
                paired(rows, columns),
                rank,
                weights -> weights.reshaped(Kernel.joined(rows, columns)).interleaved(),
                (cores, packer) -> List.of(Stage.pointwise(IntStream.range(0, rows.length)
                        .mapToObj(k -> taking(
                                cores.get(k),
                                columns[k],
                                Grid.size(columns, k + 1, columns.length) * Grid.size(rows, 0, k),
                                packer))
                        .toList())));
    }

    /** Sums over the first mode and the last rank, and leaves any mode of the rows and the next rank at the end. */
    private static Form taking(Grid core, int mode, int between, Packer packer) {
        int[] shape = core.shape();
        Matrix matrix = core.reshaped(shape[0], shape[1] / mode, mode, shape[2])
                .permuted(1, 3, 0, 2)
                .matrix(2);
        return Stage.along(new int[] {mode, between, shape[0]}, new int[] {1, 2, 0}, packer.dense(matrix));
    }

    /**
     * CoMERA's layer (Yang et al., 2024): cores for the modes of the columns, and then for those of the rows.
     *
     * @param merged whether each half is multiplied out, which leaves two low-rank factors: more bytes, and fewer multiplies
     */
    public static @Nullable Design split(int[] rows, int[] columns, int rank, boolean merged) {
        return design(Kernel.joined(columns, rows), rank, weights -> weights.permuted(3, 1, 2, 0), (cores, packer) -> {
            List<Grid> first = cores.subList(0, columns.length);
            List<Grid> second = cores.subList(columns.length, cores.size());
            if (merged) {
                return List.of(Stage.pointwise(List.of(
                        packer.dense(merge(first).matrix(2).transposed()),
                        packer.dense(merge(second).matrix(1).transposed()))));
            }
            return List.of(Stage.pointwise(Stream.concat(
                            IntStream.range(0, columns.length)
                                    .mapToObj(k -> taking(
                                            first.get(k),
                                            columns[k],
                                            Grid.size(columns, k + 1, columns.length),
                                            packer)),
                            IntStream.range(0, rows.length)
                                    .mapToObj(k -> Along.last(
                                            Grid.size(rows, 0, k),
                                            packer.dense(second.get(k).matrix(1).transposed()))))
                    .toList()));
        });
    }

    /** Neighbouring cores as one. */
    public static Grid merge(List<Grid> cores) {
        return cores.stream()
                .reduce((left, right) -> Grid.of(
                        left.matrix(2).times(right.matrix(1)),
                        left.shape()[0],
                        left.shape()[1] * right.shape()[1],
                        right.shape()[2]))
                .orElseThrow();
    }

    /** TT-Rec's table (Yin et al., 2021), whose modes may count more rows than it has. */
    public record Embeddings(int[] rows, int[] columns) {
        /** With so many nearly equal modes. */
        public static Embeddings of(int rows, int columns, int count) {
            int[] digits = new int[count];
            for (int k = 0, left = rows; k < count; left = Math.ceilDiv(left, digits[k++])) {
                digits[k] = (int) Math.ceil(Math.pow(left, 1.0 / (count - k)));
            }
            return new Embeddings(
                    digits, Arrays.stream(Kernel.modes(columns, count)).sorted().toArray());
        }

        /** {@link Long#MAX_VALUE} if it cannot have this rank. */
        public long parameters(int rank) {
            List<int[]> shapes = shapes(paired(rows, columns), rank);
            return shapes == null
                    ? Long.MAX_VALUE
                    : shapes.stream()
                            .mapToLong(shape -> (long) shape[0] * shape[1] * shape[2])
                            .sum();
        }

        public TrainTable fit(Matrix table, int rank) {
            int[] shape = Kernel.joined(rows, columns);
            Grid padded = new Grid(shape, Arrays.copyOf(table.values(), Shapes.sizeOf(shape)));
            List<Grid> cores =
                    TensorTrain.fit(padded.interleaved(), Objects.requireNonNull(shapes(paired(rows, columns), rank)));
            return new TrainTable(
                    table.rows(),
                    IntStream.range(0, rows.length)
                            .mapToObj(k -> {
                                int left = cores.get(k).shape()[0];
                                int right = cores.get(k).shape()[2];
                                return new TrainTable.Core(
                                        rows[k],
                                        left,
                                        columns[k],
                                        right,
                                        cores.get(k)
                                                .reshaped(left, rows[k], columns[k] * right)
                                                .permuted(1, 0, 2)
                                                .values());
                            })
                            .toList());
        }
    }
}
