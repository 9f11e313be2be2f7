package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.encoding.IntegerEncoding;

/** One thread's working memory. Nothing in it lasts from one task to the next. */
public final class Scratch {
    /** The most groups in a block of integers. */
    private static final int GROUPS = IntegerEncoding.BLOCK_COLUMNS / 16;

    /** A row of {@link Tiles#STRIDE} for each token. */
    public final float[] sums = new float[StripKernel.MAX_TOKENS * Tiles.STRIDE];

    public final float[] panel = new float[Tiles.DEPTH * Tiles.ROWS];

    /** A block's scales, with the 16 rows of each group together. */
    public final float[] scales = new float[GROUPS * STRIP_ROWS];

    /** What a block's central codes stand for, laid out like {@link #scales}. */
    public final float[] offsets = new float[GROUPS * STRIP_ROWS];

    /** Room for two lines of floats. */
    public final float[] lanes = new float[2 * STRIP_ROWS];

    private float[] floats = {};
    private int[] ints = {};

    public float[] floats(int count) {
        if (floats.length < count) {
            floats = new float[count];
        }
        return floats;
    }

    public int[] ints(int count) {
        if (ints.length < count) {
            ints = new int[count];
        }
        return ints;
    }
}
