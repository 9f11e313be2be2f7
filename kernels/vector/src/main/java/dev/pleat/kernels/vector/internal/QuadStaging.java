package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;

/** Rounds a token to 8 bits with a scale for every 64 columns, and packs each four into the shorts of a long. */
enum QuadStaging implements TokenStaging {
    STAGING;

    static final int UNIT_LONGS = 16;

    private static final int UNIT = 4 * UNIT_LONGS;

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
        return depth / 4;
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        int depth = operand.depth();
        int[] levels = EightBits.round(values, from, operand, UNIT, token * floats(depth), 1, scratch);
        long[] quads = operand.longs();
        for (int quad = 0, to = token * longs(depth); quad < depth / 4; quad++) {
            quads[to + quad] = (levels[4 * quad] & 0xFFFFL)
                    | ((levels[4 * quad + 1] & 0xFFFFL) << 16)
                    | ((levels[4 * quad + 2] & 0xFFFFL) << 32)
                    | ((long) levels[4 * quad + 3] << 48);
        }
    }
}
