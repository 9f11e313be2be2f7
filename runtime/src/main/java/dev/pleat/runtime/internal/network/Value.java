package dev.pleat.runtime.internal.network;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A tensor during a run: on the heap, in a device's buffer, or both. Only floats are ever on the device. */
public final class Value {
    /** Which axes make a buffer's rows. */
    public enum Layout {
        /** None: all values are in one row. */
        FLAT,
        /** All but the last. */
        ROWS,
        /** All but the second, so that an image has a row for each pixel. */
        PIXELS;

        /** The buffer's width. */
        int width(int[] shape) {
            return this == FLAT || shape.length < 2 ? Shapes.sizeOf(shape) : shape[this == ROWS ? shape.length - 1 : 1];
        }

        /** The axes from the outermost to the innermost. */
        int[] order(int rank) {
            return IntStream.range(0, rank)
                    .map(i -> this != PIXELS || i == 0 ? i : i == rank - 1 ? 1 : i + 1)
                    .toArray();
        }

        Walk.Step[] steps(int[] shape) {
            int[] order = order(shape.length);
            int[] ordered = Arrays.stream(order).map(axis -> shape[axis]).toArray();
            Walk.Step[] inOrder = Walk.steps(ordered, this == FLAT ? 0 : shape.length - 1);
            Walk.Step[] steps = new Walk.Step[shape.length];
            for (int i = 0; i < order.length; i++) {
                steps[order[i]] = inOrder[i];
            }
            return steps;
        }
    }

    final int[] shape;

    @Nullable
    Tensor tensor;

    @Nullable
    Buffer buffer;

    Layout layout = Layout.FLAT;

    public Value(Tensor tensor) {
        this.tensor = tensor;
        shape = tensor.shape();
    }

    /** Takes over a buffer that a {@link Machine} has lent. */
    public Value(Buffer buffer, Layout layout, int... shape) {
        this.buffer = buffer;
        this.layout = layout;
        this.shape = shape;
    }

    public int[] shape() {
        return shape.clone();
    }

    public int size() {
        return Shapes.sizeOf(shape);
    }

    public Tensor.Type type() {
        return tensor == null ? Tensor.Type.FLOAT : tensor.type();
    }

    public boolean isOnDevice() {
        return buffer != null;
    }

    /** How it lies on the device. What is not there yet would go there flat. */
    public Layout layout() {
        return layout;
    }

    @Override
    public String toString() {
        return type() + Arrays.toString(shape);
    }
}
