package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One thread's working memory. Nothing in it lasts from one task to the next. */
public final class Scratch {
    /** A row of {@link Tiles#STRIDE} for each token. */
    public final float[] sums = new float[StripKernel.MAX_TOKENS * Tiles.STRIDE];

    public final float[] panel = new float[Tiles.DEPTH * Tiles.ROWS];

    /** Room to spill one vector. */
    public final float[] lanes = new float[STRIP_ROWS];

    private @Nullable Object own;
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

    /** What the kernel set keeps here besides, which it makes on first use. */
    public <T> T own(Class<T> type, Supplier<T> maker) {
        if (own == null) {
            own = maker.get();
        }
        return type.cast(own);
    }
}
