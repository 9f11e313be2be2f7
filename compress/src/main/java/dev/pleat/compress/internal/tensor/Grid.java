package dev.pleat.compress.internal.tensor;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.stream.IntStream;

/** A dense array of floats with any number of axes, the last changing fastest. */
public record Grid(int[] shape, float[] values) {
    public Grid {
        if (Shapes.sizeOf(shape) != values.length) {
            throw new IllegalArgumentException(values.length + " values do not fit " + Arrays.toString(shape));
        }
    }

    static Grid zeros(int... shape) {
        return new Grid(shape, new float[Shapes.sizeOf(shape)]);
    }

    public static Grid of(Matrix matrix, int... shape) {
        return new Grid(shape, matrix.values());
    }

    /** The product of the lengths from one up to another. */
    public static int size(int[] shape, int from, int to) {
        return Shapes.sizeOf(Arrays.copyOfRange(shape, from, to));
    }

    public Grid reshaped(int... other) {
        return new Grid(other, values);
    }

    /** Axis {@code i} of the result is this one's axis {@code order[i]}. */
    public Grid permuted(int... order) {
        Grid result = zeros(Arrays.stream(order).map(axis -> shape[axis]).toArray());
        int[] steps = Arrays.stream(order)
                .map(axis -> size(shape, axis + 1, shape.length))
                .toArray();
        int[] index = new int[order.length];
        for (int i = 0, from = 0; i < values.length; i++) {
            result.values[i] = values[from];
            for (int axis = order.length - 1; axis >= 0; axis--) {
                from += steps[axis];
                if (++index[axis] < result.shape[axis]) {
                    break;
                }
                from -= steps[axis] * index[axis];
                index[axis] = 0;
            }
        }
        return result;
    }

    /** Takes turns between the first half of the axes and the second. */
    Grid interleaved() {
        return permuted(IntStream.range(0, shape.length)
                .map(i -> i / 2 + i % 2 * shape.length / 2)
                .toArray());
    }

    /** A matrix whose rows are the first so many axes. */
    public Matrix matrix(int rowAxes) {
        Matrix matrix = new Matrix(size(shape, 0, rowAxes), size(shape, rowAxes, shape.length));
        System.arraycopy(values, 0, matrix.values(), 0, values.length);
        return matrix;
    }

    /** A matrix with a row for each index of one axis. */
    Matrix unfolded(int axis) {
        return reshaped(size(shape, 0, axis), shape[axis], size(shape, axis + 1, shape.length))
                .permuted(1, 0, 2)
                .matrix(1);
    }

    /** Maps one axis by a matrix. */
    public Grid times(int axis, Matrix map) {
        int[] result = shape.clone();
        result[axis] = map.rows();
        return of(map.times(unfolded(axis)), map.rows(), size(shape, 0, axis), size(shape, axis + 1, shape.length))
                .permuted(1, 0, 2)
                .reshaped(result);
    }
}
