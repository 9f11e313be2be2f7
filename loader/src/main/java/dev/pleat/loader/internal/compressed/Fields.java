package dev.pleat.loader.internal.compressed;

/** Rows of small integers or raw bits, however they are packed. Any thread may read any row. */
@FunctionalInterface
interface Fields {
    /** Fills all of {@code fields}, from the row's start. */
    void read(int row, int[] fields);
}
