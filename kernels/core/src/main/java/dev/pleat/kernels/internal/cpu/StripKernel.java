package dev.pleat.kernels.internal.cpu;

/** Multiplies tokens by strips of one matrix. A token's sums never depend on the other tokens or strips of a call. */
public interface StripKernel {
    /** The most strips that one call takes. */
    int MAX_STRIPS = 16;

    /** The most tokens that one call takes. */
    int MAX_TOKENS = 264;

    String name();

    /** How it wants its input. */
    Staging staging();

    /** Leaves each token's sums in a row of {@code scratch.sums}. {@code firstStrip} is even. */
    void multiply(Operand input, int firstToken, int tokens, int firstStrip, int strips, Scratch scratch);
}
