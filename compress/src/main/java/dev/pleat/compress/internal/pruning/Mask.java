package dev.pleat.compress.internal.pruning;

/** Which weights of a matrix to remove. Several threads may ask at once, and more than once for a row. */
@FunctionalInterface
public interface Mask {
    /** Sets the removed ones among a row's values to zero. */
    void apply(int row, float[] values);
}
