package dev.pleat.runtime;

import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.Locale;

/**
 * An array of numbers with a shape, the last axis changing fastest. It holds the array that it was given and hands out
 * that same array, so leave the array alone while a network is reading it.
 */
public final class Tensor {
    private static final float[] NO_FLOATS = {};
    private static final long[] NO_LONGS = {};

    /** What the values are. All but floats are held as longs. Later releases may add to these. */
    public enum Type {
        /** 32-bit floating point. */
        FLOAT(32),
        /** Signed, of 64 bits. */
        INT64(64),
        /** Signed, of 32 bits. */
        INT32(32),
        /** From -32,768 to 32,767. */
        INT16(16),
        /** From -128 to 127. */
        INT8(8),
        /** From -8 to 7. */
        INT4(4),
        /** From 0 to 65,535. */
        UINT16(16),
        /** From 0 to 255. */
        UINT8(8),
        /** From 0 to 15. */
        UINT4(4),
        /** 0 for false and 1 for true. */
        BOOL(1);

        private final int bits;

        Type(int bits) {
            this.bits = bits;
        }

        /** The width of a value, which for a boolean is 1. */
        public int bits() {
            return bits;
        }

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    private final Type type;
    private final int[] shape;
    private final float[] floats;
    private final long[] longs;

    private Tensor(Type type, int[] shape, float[] floats, long[] longs) {
        this.type = type;
        this.shape = shape.clone();
        this.floats = floats;
        this.longs = longs;
        if (Shapes.sizeOf(shape) != size()) {
            throw new IllegalArgumentException(
                    size() + " values do not have the shape " + Arrays.toString(shape) + ".");
        }
    }

    /** With no shape it is a scalar, and has one value. */
    public static Tensor of(float[] values, int... shape) {
        return new Tensor(Type.FLOAT, shape, values, NO_LONGS);
    }

    /** Of 64-bit integers, as ids are. */
    public static Tensor of(long[] values, int... shape) {
        return new Tensor(Type.INT64, shape, NO_FLOATS, values);
    }

    /** Of integers or booleans, each within its type's range. */
    public static Tensor of(Type type, long[] values, int... shape) {
        if (type == Type.FLOAT) {
            throw new IllegalArgumentException("A tensor of floats is made from an array of floats.");
        }
        for (long value : values) {
            if (Integers.wrap(type, value) != value) {
                throw new IllegalArgumentException(value + " is not a value of type " + type + ".");
            }
        }
        return new Tensor(type, shape, NO_FLOATS, values);
    }

    /** Tells which of {@link #floats} and {@link #longs} has the values. */
    public Type type() {
        return type;
    }

    /** The length of each axis, in a new array. */
    public int[] shape() {
        return shape.clone();
    }

    /** The number of axes, which is 0 for a scalar. */
    public int rank() {
        return shape.length;
    }

    /** The number of values. */
    public int size() {
        return floats.length + longs.length;
    }

    /** Its own array. Unless it holds floats, this is an {@link IllegalStateException}. */
    public float[] floats() {
        if (type != Type.FLOAT) {
            throw new IllegalStateException("Floats are needed, and this tensor is " + this + ".");
        }
        return floats;
    }

    /** Its own array. If it holds floats, this is an {@link IllegalStateException}. */
    public long[] longs() {
        if (type == Type.FLOAT) {
            throw new IllegalStateException("Integers are needed, and this tensor is " + this + ".");
        }
        return longs;
    }

    /** A value of any type, by its place in the array. */
    public double get(int index) {
        return type == Type.FLOAT ? floats[index] : (double) longs[index];
    }

    /** The same array in another shape. */
    public Tensor reshaped(int... shape) {
        return new Tensor(type, shape, floats, longs);
    }

    /** The same values in an array of their own. */
    public Tensor copy() {
        return new Tensor(type, shape, floats.clone(), longs.clone());
    }

    /** Like {@code float[1, 1000]}. */
    @Override
    public String toString() {
        return type + Arrays.toString(shape);
    }
}
