package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/** Operators that make tensors, or change their shape or type. */
final class Reshaping {
    private Reshaping() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept("Constant", call -> call.output(constant(call.node())));
        operators.accept(
                "ConstantOfShape",
                call -> call.output(Axes.expand(
                        call.node().has("value")
                                ? call.node().get("value", Tensor.class).reshaped()
                                : Axes.zeros(Tensor.Type.FLOAT),
                        Axes.ints(call.tensor(0).longs()))));
        operators.accept("Range", Reshaping::range);
        operators.accept("Shape", Reshaping::shape);
        operators.accept(
                "Size", call -> call.output(Tensor.of(new long[] {call.value(0).size()})));
        operators.accept("Identity", Reshaping::identity);
        operators.accept("Dropout", Reshaping::dropout);
        operators.accept("Cast", Reshaping::cast);
        operators.accept("CastLike", call -> cast(call, call.value(1).type()));
        operators.accept("Reshape", Reshaping::reshape);
        operators.accept("Flatten", Reshaping::flatten);
        operators.accept("Squeeze", Reshaping::squeeze);
        operators.accept("Unsqueeze", Reshaping::unsqueeze);
        operators.accept("Transpose", Reshaping::transpose);
        operators.accept(
                "Expand",
                call -> call.output(Axes.expand(
                        call.tensor(0),
                        Axes.broadcast(
                                call.value(0).shape(), Axes.ints(call.tensor(1).longs())))));
    }

    private static Tensor constant(Node node) {
        if (node.has("value_float")) {
            return Tensor.of(new float[] {node.real("value_float", 0)});
        } else if (node.has("value_int")) {
            return Tensor.of(new long[] {node.get("value_int", Long.class)});
        } else if (node.has("value_floats")) {
            return Tensor.of(node.get("value_floats", float[].class), node.get("value_floats", float[].class).length);
        } else if (node.has("value_ints")) {
            return Tensor.of(node.get("value_ints", long[].class), node.get("value_ints", long[].class).length);
        }
        return node.get("value", Tensor.class);
    }

    private static void range(Call call) {
        Tensor start = call.tensor(0);
        Tensor step = call.tensor(2);
        int[] shape = {(int) Math.max(0, Math.ceil((call.tensor(1).get(0) - start.get(0)) / step.get(0)))};
        call.output(
                start.type() == Tensor.Type.FLOAT
                        ? Axes.floats(shape, i -> start.get(0) + i * step.get(0))
                        : Axes.integers(start.type(), shape, i -> start.longs()[0] + i * step.longs()[0]));
    }

    private static void shape(Call call) {
        int[] shape = call.value(0).shape();
        IntUnaryOperator within = axis -> Math.max(0, Math.min(shape.length, axis < 0 ? axis + shape.length : axis));
        int start = within.applyAsInt(call.node().integer("start", 0));
        int count = Math.max(0, within.applyAsInt(call.node().integer("end", shape.length)) - start);
        call.output(Axes.integers(Tensor.Type.INT64, new int[] {count}, i -> shape[start + i]));
    }

    private static void identity(Call call) {
        if (call.value(0).isOnDevice()) {
            call.change(buffer -> {});
        } else {
            call.output(call.tensor(0));
        }
    }

    private static void dropout(Call call) {
        if (call.has(2)
                && call.tensor(2).get(0) != 0
                && !(call.has(1) && call.tensor(1).get(0) == 0)) {
            throw new PleatException("It drops values at random, as in training. Export the model in evaluation mode.");
        }
        if (call.wants(1)) {
            call.output(1, Axes.integers(Tensor.Type.BOOL, call.value(0).shape(), i -> 1));
        }
        identity(call);
    }

    /** Half floats are held as floats, so a cast to them only rounds. */
    private static void cast(Call call) {
        int code = call.node().integer("to", 0);
        FloatEncoding precision = ElementTypes.precision(code);
        if (precision == FloatEncoding.F32) {
            cast(call, ElementTypes.required(code));
        } else {
            Tensor input = call.tensor(0);
            call.output(Axes.floats(input.shape(), i -> precision.toFloat(precision.fromFloat((float) input.get(i)))));
        }
    }

    private static void cast(Call call, Tensor.Type type) {
        if (call.value(0).type() == type) {
            identity(call);
            return;
        }
        Tensor input = call.tensor(0);
        if (type == Tensor.Type.FLOAT) {
            call.output(Axes.floats(input.shape(), input::get));
        } else if (input.type() != Tensor.Type.FLOAT) {
            call.output(Axes.integers(type, input.shape(), i -> input.longs()[i]));
        } else {
            call.output(Axes.integers(type, input.shape(), i -> truncated(input.get(i), type)));
        }
    }

    /** ONNX leaves a value that is out of range undefined, but its tests have zero for four bits. */
    private static long truncated(double value, Tensor.Type type) {
        long whole = (long) value;
        return type == Tensor.Type.BOOL && value != 0
                ? 1
                : type.bits() == 4 && Integers.wrap(type, whole) != whole ? 0 : whole;
    }

    private static void reshape(Call call) {
        Tensor input = call.tensor(0);
        int[] shape = Axes.ints(call.tensor(1).longs());
        int open = -1;
        for (int axis = 0; axis < shape.length; axis++) {
            if (shape[axis] == 0 && !call.node().flag("allowzero")) {
                shape[axis] = input.shape()[axis];
            } else if (shape[axis] == -1 && open < 0) {
                open = axis;
                shape[axis] = 1;
            }
        }
        if (open >= 0) {
            shape[open] = input.size() / Math.max(1, Shapes.sizeOf(shape));
        }
        call.output(input.reshaped(shape));
    }

    private static void flatten(Call call) {
        int[] shape = call.value(0).shape();
        int given = call.node().integer("axis", 1);
        int axis = given == shape.length ? given : Axes.of(given, shape.length);
        call.output(call.tensor(0).reshaped(Axes.size(shape, 0, axis), Axes.size(shape, axis, shape.length)));
    }

    private static void squeeze(Call call) {
        int[] shape = call.value(0).shape();
        long[] axes = call.list("axes", 1);
        IntPredicate goes = axis -> axes == null
                ? shape[axis] == 1
                : Arrays.stream(axes).anyMatch(named -> Axes.of(named, shape.length) == axis);
        call.output(call.tensor(0)
                .reshaped(IntStream.range(0, shape.length)
                        .filter(goes.negate())
                        .map(axis -> shape[axis])
                        .toArray()));
    }

    private static void unsqueeze(Call call) {
        int[] shape = call.value(0).shape();
        long[] axes = call.requiredList("axes", 1);
        int rank = shape.length + axes.length;
        for (int axis : Arrays.stream(axes)
                .mapToInt(named -> Axes.of(named, rank))
                .sorted()
                .toArray()) {
            shape = Axes.spliced(shape, axis, axis, 1);
        }
        call.output(call.tensor(0).reshaped(shape));
    }

    private static void transpose(Call call) {
        int rank = call.value(0).shape().length;
        int[] order = call.node().has("perm")
                ? call.node().integers("perm", rank, 0)
                : IntStream.range(0, rank).map(i -> rank - 1 - i).toArray();
        call.output(Axes.transpose(call.tensor(0), order));
    }
}
