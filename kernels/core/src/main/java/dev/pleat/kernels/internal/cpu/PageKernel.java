package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.KeyValueCache;

/** Multiplies queries by what one piece of a key-value cache's memory holds. */
public interface PageKernel {
    /** The positions in a page. */
    int POSITIONS = KeyValueCache.PAGE;

    /**
     * How a head's keys or values lie in a page. Halves are normal or zero, and integers count as their levels.
     *
     * @param accumulate whether a product is added to the sums, as for values, or replaces them, as for keys
     */
    record Strips(CacheEncoding encoding, int bytes, boolean accumulate) {}

    /**
     * Multiplies an even number of columns of some strips, one column after another. The queries' rows lie {@link
     * Tiles#STRIDE} apart in both arrays, from {@code at} on. Sums up to the next multiple of {@link Tiles#ROWS} may be
     * overwritten.
     */
    void multiply(
            Strips layout,
            int offset,
            int strips,
            int depth,
            float[] input,
            float[] sums,
            int at,
            int queries,
            Scratch scratch);
}
