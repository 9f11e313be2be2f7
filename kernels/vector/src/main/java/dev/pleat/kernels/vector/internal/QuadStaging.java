package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;

/**
 * Rounds a token to 8 bits with a scale for every 64 columns, and makes each run of four into a table to pick from: its four
 * shorts in a long, or with {@link #PAIRS} an int for each pair of them.
 */
enum QuadStaging implements TokenStaging {
    STAGING;

    /** AVX2 permutes ints in one step, and shorts in about ten. The pair at positions p and q is entry (p + 2q) mod 8. */
    static final boolean PAIRS = Species.BITS == 256;

    static final int RUN_LONGS = PAIRS ? 4 : 1;
    static final int UNIT_LONGS = 16 * RUN_LONGS;
    private static final int UNIT = 64;

    static boolean suits(Encoding encoding) {
        return encoding instanceof TwoOfFour
                && encoding.dense() instanceof IntegerEncoding integers
                && (integers.bits() == 4 || integers.bits() == 8)
                && integers.offset() == IntegerEncoding.Offset.NONE
                && integers.codebook().isEmpty();
    }

    @Override
    public int floats(int depth) {
        return depth / UNIT;
    }

    @Override
    public int longs(int depth) {
        return depth / 4 * RUN_LONGS;
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        int depth = operand.depth();
        int[] levels = EightBits.round(values, from, operand, UNIT, token * floats(depth), 1, scratch);
        long[] tables = operand.longs();
        for (int k = 0, to = token * longs(depth); k < depth; k += 4, to += RUN_LONGS) {
            long x0 = levels[k] & 0xFFFF;
            long x1 = levels[k + 1] & 0xFFFF;
            long x2 = levels[k + 2] & 0xFFFF;
            long x3 = levels[k + 3] & 0xFFFF;
            if (PAIRS) {
                tables[to] = shorts(x2, x3, 0, 0);
                tables[to + 1] = shorts(x0, x1, 0, 0);
                tables[to + 2] = shorts(x0, x2, x1, x2);
                tables[to + 3] = shorts(x0, x3, x1, x3);
            } else {
                tables[to] = shorts(x0, x1, x2, x3);
            }
        }
    }

    private static long shorts(long first, long second, long third, long fourth) {
        return first | (second << 16) | (third << 32) | (fourth << 48);
    }
}
