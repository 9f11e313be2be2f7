package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Sizes;

/** The input of a product, in whatever layout its {@link Staging} gives these arrays. */
public final class Operand {
    private int tokens;
    private int columns;
    private float[] floats = {};
    private int[] ints = {};
    private long[] longs = {};

    public void reshape(int tokens, int columns) {
        this.tokens = tokens;
        this.columns = columns;
    }

    public int tokens() {
        return tokens;
    }

    public int columns() {
        return columns;
    }

    /** The columns, padded as far as any encoding pads them. */
    public int depth() {
        return Sizes.roundUp(columns, Encoding.MOST_PADDING);
    }

    public float[] floats() {
        return floats;
    }

    public int[] ints() {
        return ints;
    }

    public long[] longs() {
        return longs;
    }

    /** Makes the arrays at least this long. Their contents are undefined. */
    public void reserve(long floatCount, long intCount, long longCount) {
        if (longs.length < longCount) {
            longs = new long[Math.toIntExact(longCount)];
        }
        if (floats.length < floatCount) {
            floats = new float[Math.toIntExact(floatCount)];
        }
        if (ints.length < intCount) {
            ints = new int[Math.toIntExact(intCount)];
        }
    }
}
