package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import org.jspecify.annotations.Nullable;

/** One thread's working memory. Nothing in it lasts from one task to the next. */
public final class Scratch {
    /** A row of {@link Tiles#STRIDE} for each token. */
    public final float[] sums = new float[StripKernel.MAX_TOKENS * Tiles.STRIDE];

    public final float[] panel = new float[Tiles.DEPTH * Tiles.ROWS];

    /** Room to spill one vector. */
    public final float[] lanes = new float[STRIP_ROWS];

    /** From {@link KernelSet#newOwnScratch}. */
    public final @Nullable Object own;

    private float[] floats = {};
    private int[] ints = {};

    public Scratch(@Nullable Object own) {
        this.own = own;
    }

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
