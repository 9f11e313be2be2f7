package dev.pleat.runtime.internal.tensor;

import java.util.Arrays;

/** Arithmetic on the shapes of tensors. */
public final class Shapes {
    private Shapes() {}

    /** How many values an array of this shape has. A negative length, or more values than an array holds, is refused. */
    public static int sizeOf(int... shape) {
        double size = 1;
        for (int length : shape) {
            size *= length < 0 ? Double.NaN : length;
        }
        if (!(size < Integer.MAX_VALUE)) {
            throw new IllegalArgumentException("A tensor cannot have the shape " + Arrays.toString(shape) + ".");
        }
        return (int) size;
    }
}
