package dev.pleat.kernels.internal.cpu;

import java.util.Arrays;

/** Stages each token as {@link Operand#depth} floats, one token after another. */
public enum PaddedRows implements Staging {
    STAGING;

    @Override
    public void reserve(Operand operand) {
        operand.reserve((long) operand.tokens() * operand.depth(), 0, 0);
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        int to = token * operand.depth();
        System.arraycopy(values, from, operand.floats(), to, operand.columns());
        Arrays.fill(operand.floats(), to + operand.columns(), to + operand.depth(), 0);
    }
}
