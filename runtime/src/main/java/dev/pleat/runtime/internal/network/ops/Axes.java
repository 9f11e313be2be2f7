package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntBinaryOperator;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntToLongFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Shapes, the places of values within them, and the tensors on the heap that are made by those places. */
public final class Axes {
    private Axes() {}

    /** An axis that may count from the end. */
    static int of(long axis, int rank) {
        if (axis < -rank || axis >= rank) {
            throw new PleatException("There is no axis " + axis + " among " + rank + ".");
        }
        return (int) (axis < 0 ? axis + rank : axis);
    }

    /** An index that may count from the end. */
    static int index(long index, int length) {
        if (index < -length || index >= length) {
            throw new PleatException("The index " + index + " is not among " + length + " entries.");
        }
        return (int) (index < 0 ? index + length : index);
    }

    static int[] ints(long[] values) {
        return Arrays.stream(values).mapToInt(Math::toIntExact).toArray();
    }

    /** The values that the axes from {@code from} up to {@code to} span. */
    static int size(int[] shape, int from, int to) {
        return Shapes.sizeOf(Arrays.copyOfRange(shape, from, to));
    }

    static int[] strides(int[] shape) {
        return IntStream.range(0, shape.length)
                .map(axis -> size(shape, axis + 1, shape.length))
                .toArray();
    }

    /** A shape with the axes from {@code from} up to {@code to} replaced. */
    static int[] spliced(int[] shape, int from, int to, int... others) {
        return Stream.of(Arrays.copyOf(shape, from), others, Arrays.copyOfRange(shape, to, shape.length))
                .flatMapToInt(Arrays::stream)
                .toArray();
    }

    static int[] broadcast(int[] first, int[] second) {
        int[] shape = new int[Math.max(first.length, second.length)];
        for (int back = 1; back <= shape.length; back++) {
            int one = back > first.length ? 1 : first[first.length - back];
            int other = back > second.length ? 1 : second[second.length - back];
            if (one != other && one != 1 && other != 1) {
                throw new PleatException("The shapes " + Arrays.toString(first) + " and " + Arrays.toString(second)
                        + " do not broadcast.");
            }
            shape[shape.length - back] = one == 1 ? other : one;
        }
        return shape;
    }

    /** For each value of a shape in order, the sum over its axes of {@code offset(axis, index)}. */
    static int[] places(int[] shape, IntBinaryOperator offset) {
        int[] places = new int[Shapes.sizeOf(shape)];
        for (int axis = shape.length - 1, done = 1; axis >= 0 && places.length > 0; done *= shape[axis--]) {
            for (int index = shape[axis] - 1; index >= 0; index--) {
                int step = offset.applyAsInt(axis, index);
                for (int i = 0; i < done; i++) {
                    places[index * done + i] = places[i] + step;
                }
            }
        }
        return places;
    }

    /** Where each value of a broadcast comes from. */
    static int[] broadcastPlaces(int[] from, int[] shape) {
        int[] strides = strides(from);
        int added = shape.length - from.length;
        return places(
                shape, (axis, index) -> axis < added || from[axis - added] == 1 ? 0 : index * strides[axis - added]);
    }

    static Tensor take(Tensor source, int[] places, int[] shape) {
        if (source.type() == Tensor.Type.FLOAT) {
            float[] from = source.floats();
            float[] values = new float[places.length];
            for (int i = 0; i < values.length; i++) {
                values[i] = from[places[i]];
            }
            return Tensor.of(values, shape);
        }
        long[] from = source.longs();
        return Tensor.of(
                source.type(),
                Arrays.stream(places).mapToLong(place -> from[place]).toArray(),
                shape);
    }

    static Tensor expand(Tensor source, int[] shape) {
        return source.size() == Shapes.sizeOf(shape)
                ? source.reshaped(shape)
                : take(source, broadcastPlaces(source.shape(), shape), shape);
    }

    static Tensor transpose(Tensor source, int... order) {
        int[] from = source.shape();
        if (!Arrays.equals(
                Arrays.stream(order).sorted().toArray(),
                IntStream.range(0, from.length).toArray())) {
            throw new PleatException(Arrays.toString(order) + " is not an order of " + from.length + " axes.");
        }
        int[] strides = strides(from);
        int[] shape = Arrays.stream(order).map(axis -> from[axis]).toArray();
        return take(source, places(shape, (axis, index) -> index * strides[order[axis]]), shape);
    }

    /** The entries at some indices of one axis. */
    static Tensor select(Tensor source, int axis, int[] indices) {
        int[] shape = spliced(source.shape(), axis, axis + 1, indices.length);
        int[] strides = strides(source.shape());
        return take(
                source, places(shape, (each, index) -> (each == axis ? indices[index] : index) * strides[each]), shape);
    }

    public static Tensor concatenate(List<Tensor> parts, int axis) {
        Tensor first = parts.get(0);
        int[] shape = spliced(
                first.shape(),
                axis,
                axis + 1,
                parts.stream().mapToInt(part -> part.shape()[axis]).sum());
        Tensor whole = zeros(first.type(), shape);
        int line = size(shape, axis, shape.length);
        int at = 0;
        for (Tensor part : parts) {
            if (part.type() != first.type()
                    || !Arrays.equals(spliced(part.shape(), axis, axis + 1, shape[axis]), shape)) {
                throw new PleatException(first + " and " + part + " cannot be joined along axis " + axis + ".");
            }
            int run = size(part.shape(), axis, shape.length);
            for (int i = 0; i * run < part.size(); i++) {
                System.arraycopy(array(part), i * run, array(whole), i * line + at, run);
            }
            at += run;
        }
        return whole;
    }

    static Tensor zeros(Tensor.Type type, int... shape) {
        int size = Shapes.sizeOf(shape);
        return type == Tensor.Type.FLOAT ? Tensor.of(new float[size], shape) : Tensor.of(type, new long[size], shape);
    }

    private static Object array(Tensor tensor) {
        return tensor.type() == Tensor.Type.FLOAT ? tensor.floats() : tensor.longs();
    }

    static Tensor floats(int[] shape, IntToDoubleFunction value) {
        float[] values = new float[Shapes.sizeOf(shape)];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) value.applyAsDouble(i);
        }
        return Tensor.of(values, shape);
    }

    /** Values wrap around, as a machine's integers do. */
    static Tensor integers(Tensor.Type type, int[] shape, IntToLongFunction value) {
        long[] values = new long[Shapes.sizeOf(shape)];
        Arrays.setAll(values, i -> Integers.wrap(type, value.applyAsLong(i)));
        return Tensor.of(type, values, shape);
    }
}
