package dev.pleat.kernels.internal.cpu;

/** A way of laying out a product's input. Kernels with equal stagings share one {@link Operand}. */
public interface Staging {
    /** Makes room for the operand's tokens and columns. */
    void reserve(Operand operand);

    /** Lays out one token, padded with zeros. Different tokens may be staged at once. */
    void stage(float[] values, int from, Operand operand, int token, Scratch scratch);
}
