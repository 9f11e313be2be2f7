package dev.pleat.kernels.internal.cpu;

/** Decodes lines of a key-value cache into a panel of {@link Tiles}. */
public interface PageReader {
    /** Each line gives two columns of 16 rows, from the panel's {@code row} on. The halves are normal or zero. */
    void halves(int offset, int lines, float[] panel, int row);
}
