package dev.pleat.kernels.internal.cpu;

/**
 * The float matrix product behind prompts and attention. A <em>panel</em> is a small piece of a matrix, decoded once to
 * stay in the first-level cache: {@link #ROWS} floats for each of up to {@link #DEPTH} columns. A kernel set keeps it in
 * the {@link Scratch}, in a place of its choice.
 */
public interface Tiles {
    int ROWS = 32;
    int DEPTH = 256;

    /** The distance between tokens in inputs and sums. Not a power of two, so that they spread over cache sets. */
    int STRIDE = DEPTH + 16;

    /** Adds {@code input · panelᵀ} to {@link #ROWS} sums of each token, one column after another. The depth is even. */
    void accumulate(Scratch scratch, int depth, float[] input, int inputAt, int tokens, float[] sums, int sumsAt);
}
