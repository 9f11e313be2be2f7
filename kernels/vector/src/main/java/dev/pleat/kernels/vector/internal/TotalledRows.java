package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import java.util.Arrays;

/** Stages a token as the total of every 16 columns, and then the columns themselves. */
enum TotalledRows implements Staging {
    STAGING;

    private static final int RUN = IntegerKernel.HALF_UNIT;

    static int totalsAt(Operand operand, int token) {
        return token * (operand.depth() / RUN + operand.depth());
    }

    static int valuesAt(Operand operand, int token) {
        return totalsAt(operand, token) + operand.depth() / RUN;
    }

    @Override
    public void reserve(Operand operand) {
        operand.reserve((long) operand.tokens() * (operand.depth() / RUN + operand.depth()), 0);
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        float[] floats = operand.floats();
        int to = valuesAt(operand, token);
        System.arraycopy(values, from, floats, to, operand.columns());
        Arrays.fill(floats, to + operand.columns(), to + operand.depth(), 0);
        for (int run = 0, totalsAt = totalsAt(operand, token); run < operand.depth() / RUN; run++) {
            float total = 0;
            for (int i = 0; i < RUN; i++) {
                total += floats[to + run * RUN + i];
            }
            floats[totalsAt + run] = total;
        }
    }
}
