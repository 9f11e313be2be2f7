package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.internal.device.Window;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.Value;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.DoubleBinaryOperator;
import java.util.function.IntToDoubleFunction;
import java.util.function.LongBinaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Operators that take all the values along some axes. */
final class Reductions {
    private Reductions() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept("ReduceSum", call -> reduce(call, 0, Double::sum, Long::sum, (sum, count) -> sum));
        operators.accept(
                "ReduceProd", call -> reduce(call, 1, (x, y) -> x * y, (x, y) -> x * y, (product, count) -> product));
        operators.accept(
                "ReduceMax",
                call -> reduce(call, Double.NEGATIVE_INFINITY, Math::max, Math::max, (most, count) -> most));
        operators.accept(
                "ReduceMin",
                call -> reduce(call, Double.POSITIVE_INFINITY, Math::min, Math::min, (least, count) -> least));
        operators.accept(
                "ReduceL2", call -> reduce(call, 0, (sum, x) -> sum + x * x, null, (sum, count) -> Math.sqrt(sum)));
        operators.accept("ReduceMean", Reductions::mean);
        operators.accept("ArgMax", Reductions::largest);
        operators.accept("Softmax", call -> softmax(call, false));
        operators.accept("LogSoftmax", call -> softmax(call, true));
        operators.accept("CumSum", Reductions::runningSum);
    }

    /** Which axes of a tensor of this rank a reduction takes. */
    static boolean[] axes(Call call, int rank) {
        long[] named = call.list("axes", 1);
        boolean[] reduced = new boolean[rank];
        if (named == null || named.length == 0) {
            Arrays.fill(reduced, !call.node().flag("noop_with_empty_axes"));
        } else {
            Arrays.stream(named).forEach(axis -> reduced[Axes.of(axis, rank)] = true);
        }
        return reduced;
    }

    static int[] shapeAfter(Call call, int[] shape, boolean[] reduced) {
        boolean keeps = call.node().integer("keepdims", 1) != 0;
        return IntStream.range(0, shape.length)
                .filter(axis -> keeps || !reduced[axis])
                .map(axis -> reduced[axis] ? 1 : shape[axis])
                .toArray();
    }

    private static void mean(Call call) {
        Value input = call.value(0);
        int[] shape = input.shape();
        boolean[] reduced = axes(call, shape.length);
        if (input.layout() == Value.Layout.PIXELS
                && shape.length > 2
                && IntStream.range(0, shape.length).allMatch(axis -> reduced[axis] == (axis >= 2))) {
            Convolutions.poolWhole(call, Window.Pooling.MEAN, shapeAfter(call, shape, reduced));
        } else {
            reduce(call, 0, Double::sum, null, (sum, count) -> sum / count);
        }
    }

    /** @param whole null if integers are to be reduced as reals, and then cut */
    private static void reduce(
            Call call,
            double start,
            DoubleBinaryOperator real,
            @Nullable LongBinaryOperator whole,
            DoubleBinaryOperator finish) {
        Tensor input = call.tensor(0);
        int[] from = input.shape();
        boolean[] reduced = axes(call, from.length);
        int[] shape = shapeAfter(call, from, reduced);
        int[] targets = Axes.broadcastPlaces(
                IntStream.range(0, from.length)
                        .map(axis -> reduced[axis] ? 1 : from[axis])
                        .toArray(),
                from);
        Tensor.Type type = input.type();
        if (type != Tensor.Type.FLOAT && whole != null) {
            long[] results = new long[Shapes.sizeOf(shape)];
            Arrays.fill(results, Math.max(Integers.least(type), Math.min(Integers.greatest(type), (long) start)));
            for (int i = 0; i < targets.length; i++) {
                results[targets[i]] = whole.applyAsLong(results[targets[i]], input.longs()[i]);
            }
            call.output(Axes.integers(type, shape, i -> results[i]));
            return;
        }
        double[] results = new double[Shapes.sizeOf(shape)];
        Arrays.fill(results, start);
        for (int i = 0; i < targets.length; i++) {
            results[targets[i]] = real.applyAsDouble(results[targets[i]], input.get(i));
        }
        IntToDoubleFunction result = i -> finish.applyAsDouble(results[i], (double) targets.length / results.length);
        call.output(
                type == Tensor.Type.FLOAT
                        ? Axes.floats(shape, result)
                        : Axes.integers(type, shape, i -> (long) result.applyAsDouble(i)));
    }

    private static void largest(Call call) {
        Tensor input = call.tensor(0);
        int[] from = input.shape();
        int axis = Axes.of(call.node().integer("axis", 0), from.length);
        int step = Axes.size(from, axis + 1, from.length);
        boolean last = call.node().flag("select_last_index");
        boolean[] reduced = new boolean[from.length];
        reduced[axis] = true;
        call.output(Axes.integers(Tensor.Type.INT64, shapeAfter(call, from, reduced), i -> {
            int first = i / step * step * from[axis] + i % step;
            int best = 0;
            for (int k = 1; k < from[axis]; k++) {
                double value = input.get(first + k * step);
                double most = input.get(first + best * step);
                best = value > most || (last && value == most) ? k : best;
            }
            return best;
        }));
    }

    /** Before operator set 13, it took all the axes from its own on. */
    private static void softmax(Call call, boolean logarithm) {
        int[] shape = call.value(0).shape();
        float[] input = call.tensor(0).floats();
        boolean oneAxis = call.opset() >= 13;
        int axis = Axes.of(call.node().integer("axis", oneAxis ? -1 : 1), shape.length);
        int step = oneAxis ? Axes.size(shape, axis + 1, shape.length) : 1;
        int span = Axes.size(shape, axis, shape.length);
        float[] output = new float[input.length];
        for (int start = 0; start < input.length; start += span) {
            for (int first = start; first < start + step; first++) {
                float top = Float.NEGATIVE_INFINITY;
                for (int i = first; i < start + span; i += step) {
                    top = Math.max(top, input[i]);
                }
                double total = 0;
                for (int i = first; i < start + span; i += step) {
                    output[i] = (float) Math.exp(input[i] - top);
                    total += output[i];
                }
                for (int i = first; i < start + span; i += step) {
                    output[i] = (float) (logarithm ? input[i] - top - Math.log(total) : output[i] / total);
                }
            }
        }
        call.output(Tensor.of(output, shape));
    }

    private static void runningSum(Call call) {
        Tensor input = call.tensor(0);
        int axis = Axes.of(call.tensor(1).longs()[0], input.rank());
        int length = input.shape()[axis];
        boolean reverse = call.node().flag("reverse");
        Tensor[] sums = new Tensor[length];
        Tensor sum = Axes.zeros(input.type(), Axes.spliced(input.shape(), axis, axis + 1, 1));
        for (int k = 0; k < length; k++) {
            int index = reverse ? length - 1 - k : k;
            Tensor next = Arithmetic.apply(sum, Axes.select(input, axis, new int[] {index}), Double::sum, Long::sum);
            sums[index] = call.node().flag("exclusive") ? sum : next;
            sum = next;
        }
        call.output(length == 0 ? input : Axes.concatenate(Arrays.asList(sums), axis));
    }
}
