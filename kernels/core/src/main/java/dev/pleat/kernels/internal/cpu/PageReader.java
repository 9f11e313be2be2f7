package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.CacheEncoding;

/** Decodes lines of a key-value cache into a panel of {@link Tiles}. */
public interface PageReader {
    /**
     * Each field of each line gives a column of 16 rows, from the panel's {@code row} on. Halves are normal or zero,
     * and integers come out as their levels.
     */
    void read(CacheEncoding encoding, int offset, int lines, float[] panel, int row);
}
