package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.network.lowering.Lowering;
import dev.pleat.runtime.internal.network.lowering.WeightPacker;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Products of matrices. A factor that is no constant is packed for the one product. */
final class Products {
    /** With fewer multiplies, a loop is done before a matrix would be packed. */
    private static final long WORTH_PACKING = 1 << 15;

    private Products() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept(
                Node.LINEAR,
                call -> call.output(
                        0, call.machine().apply(call.node().get(Node.WEIGHTS, Linear.class), call.value(0))));
        operators.accept("MatMul", call -> call.output(multiply(call.machine(), call.tensor(0), call.tensor(1))));
        operators.accept("Gemm", Products::gemm);
        operators.accept(Lowering.BLOCKWISE_PRODUCT, Products::withPackedWeights);
    }

    /** Runs a node whose weights came as inputs, as it would have run if they were constants. */
    static void withPackedWeights(Call call) {
        try (Memory memory = Platform.current().openMemory()) {
            Node lowered = new Lowering(
                            WeightPacker.plain(memory),
                            input ->
                                    Constant.of(call.tensor(call.node().inputs().indexOf(input))))
                    .lower(call.node());
            if (lowered == null) {
                throw new PleatException("Its weights do not have the shape that it needs.");
            }
            try {
                Operators.find(lowered).accept(call.as(lowered));
            } finally {
                lowered.all(Linear.class)
                        .values()
                        .forEach(linear -> linear.form().matrices().forEach(call.device()::release));
            }
        }
    }

    private static void gemm(Call call) {
        Node node = call.node();
        Tensor left = node.flag("transA") ? transposed(call.tensor(0)) : call.tensor(0);
        Tensor right = node.flag("transB") ? transposed(call.tensor(1)) : call.tensor(1);
        float alpha = node.real("alpha", 1);
        float beta = node.real("beta", 1);
        Tensor term = call.has(2) ? call.tensor(2) : Axes.zeros(left.type());
        call.output(Arithmetic.apply(
                multiply(call.machine(), left, right),
                term,
                (x, y) -> alpha * x + beta * y,
                (x, y) -> ((long) alpha) * x + ((long) beta) * y));
    }

    private static Tensor transposed(Tensor tensor) {
        int rank = tensor.rank();
        return rank < 2
                ? tensor
                : Axes.transpose(
                        tensor,
                        IntStream.range(0, rank)
                                .map(axis -> axis < rank - 2 ? axis : 2 * rank - 3 - axis)
                                .toArray());
    }

    /** By NumPy's rules: leading axes broadcast, and a vector is a row on the left and a column on the right. */
    private static Tensor multiply(Machine machine, Tensor left, Tensor right) {
        int[] first = left.rank() == 1 ? new int[] {1, left.size()} : left.shape();
        int[] second = right.rank() == 1 ? new int[] {right.size(), 1} : right.shape();
        int rows = first[first.length - 2];
        int depth = first[first.length - 1];
        int columns = second[second.length - 1];
        if (depth != second[second.length - 2]) {
            throw new PleatException("Their inner sizes differ.");
        }
        int[] batch = Axes.broadcast(Arrays.copyOf(first, first.length - 2), Arrays.copyOf(second, second.length - 2));
        int[] lefts = Axes.broadcastPlaces(Arrays.copyOf(first, first.length - 2), batch);
        int[] rights = Axes.broadcastPlaces(Arrays.copyOf(second, second.length - 2), batch);
        int[] shape = Axes.spliced(
                batch,
                batch.length,
                batch.length,
                IntStream.of(left.rank() == 1 ? -1 : rows, right.rank() == 1 ? -1 : columns)
                        .filter(size -> size >= 0)
                        .toArray());
        if (left.type() != Tensor.Type.FLOAT) {
            return Axes.integers(
                    left.type(),
                    shape,
                    i -> IntStream.range(0, depth)
                            .mapToLong(k -> left.longs()[
                                            (lefts[i / columns / rows] * rows + i / columns % rows) * depth + k]
                                    * right.longs()[(rights[i / columns / rows] * depth + k) * columns + i % columns])
                            .sum());
        }
        float[] x = left.floats();
        float[] y = right.floats();
        float[] result = new float[Shapes.sizeOf(shape)];
        if ((long) rows * depth * columns < WORTH_PACKING) {
            for (int line = 0; line < lefts.length * rows; line++) {
                int from = (lefts[line / rows] * rows + line % rows) * depth;
                for (int k = 0, at = rights[line / rows] * depth * columns; k < depth; k++, at += columns) {
                    for (int j = 0; j < columns; j++) {
                        result[line * columns + j] += x[from + k] * y[at + j];
                    }
                }
            }
            return Tensor.of(result, shape);
        }
        try (Memory memory = Platform.current().openMemory()) {
            for (int i = 0; i < lefts.length; i++) {
                Packed packed = packed(y, rights[i] * depth * columns, depth, columns, memory);
                try {
                    Tensor factor = Tensor.of(
                            Arrays.copyOfRange(x, lefts[i] * rows * depth, (lefts[i] + 1) * rows * depth), rows, depth);
                    System.arraycopy(
                            machine.apply(Linear.of(packed, null), factor).floats(),
                            0,
                            result,
                            i * rows * columns,
                            rows * columns);
                } finally {
                    machine.device().release(packed);
                }
            }
        }
        return Tensor.of(result, shape);
    }

    /** Activations need not be finite, as weights must, so their bits are copied. */
    private static Packed packed(float[] values, int at, int depth, int columns, Memory memory) {
        return Packed.fromWords(memory, new Packed.Shape(columns, depth, FloatEncoding.F32), 1, () -> (row, words) -> {
            for (int k = 0; k < depth; k++) {
                words[k] = Float.floatToRawIntBits(values[at + k * columns + row]);
            }
        });
    }
}
