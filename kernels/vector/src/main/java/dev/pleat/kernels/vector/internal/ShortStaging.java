package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import org.jspecify.annotations.Nullable;

/**
 * Rounds a token to 8 bits, with a scale for every 32 columns, for kernels that multiply in 16-bit lanes.
 *
 * <p>Such a lane holds several codes, and masking each out would cost as much as multiplying it. With codes of b bits,
 * code j of a lane w is {@code (w >>> bj) − 2^b (w >>> bj + b)}. So a kernel multiplies the shifted lane as it is, and
 * the second term moves into the next multiplier, which is {@code x[j + 1] − 2^b x[j]}. Sums wrap and still come out
 * exact, as long as the true sum fits in a short. Where even the sum of a row's two lanes does, the whole word is shifted,
 * and the upper lane's first code is cancelled in the same way.
 *
 * <p>A unit's ints are a pair of multipliers for each step, and then each part's starting sums, which take away the
 * central code. Codes of over 6 bits are widened after every quad, so each quad has starting sums.
 * The bits of some floats follow: its scale and then each part's total, which is all that an offset multiplies.
 *
 * @param parts into how many sums a unit is split, because of its groups or to keep them small enough
 */
record ShortStaging(int bits, int parts) implements TokenStaging {
    static final int STEPS = 16;
    static final int SCALE = STEPS + BitPlanes.QUADS;
    static final int UNIT_INTS = SCALE + 3;

    private static final int UNIT = BitPlanes.UNIT;

    /** The staging for an encoding, or null unless it has an integer code for every column. */
    static @Nullable ShortStaging of(Encoding encoding) {
        if (encoding instanceof TwoOfFour || !(encoding.dense() instanceof IntegerEncoding integers)) {
            return null;
        }
        int bits = integers.codebook().isEmpty() ? integers.bits() : 8;
        return new ShortStaging(bits, bits == 6 || integers.groupSize() < UNIT ? 2 : 1);
    }

    /** Whether a short holds no more than two products. */
    boolean wide() {
        return bits > 6;
    }

    /** Whether a lane holds four codes as they are stored, and not two that were spread into bytes. */
    boolean nibbles() {
        return bits == 4;
    }

    /** Whether a short holds the sum of a row's two lanes. It always holds each. */
    boolean wholeSumFits() {
        return UNIT / parts * centre() * 127 <= Short.MAX_VALUE;
    }

    private int centre() {
        return 1 << (bits - 1);
    }

    @Override
    public int floats(int depth) {
        return depth / UNIT;
    }

    @Override
    public int ints(int depth) {
        return depth / UNIT * UNIT_INTS;
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        int units = operand.depth() / UNIT;
        int[] levels = EightBits.round(values, from, operand, UNIT, token * units, 1, scratch);
        int[] ints = operand.ints();
        for (int unit = 0; unit < units; unit++) {
            float scale = operand.floats()[token * units + unit];
            int at = (token * units + unit) * UNIT_INTS;
            ints[at + SCALE] = Float.floatToRawIntBits(scale);
            for (int part = 0; part < parts; part++) {
                ints[at + SCALE + 1 + part] =
                        Float.floatToRawIntBits(pair(levels, unit * UNIT, part, ints, at) * scale);
            }
        }
    }

    /** Writes the multipliers and the starting sums of one part of a unit, and returns the total of its levels. */
    private int pair(int[] levels, int from, int part, int[] ints, int unitAt) {
        int carry = wholeSumFits() ? 256 : 0;
        int low = 0;
        int high = 0;
        int steps = parts == 1 ? STEPS : STEPS / 2;
        for (int step = part * steps; step < (part + 1) * steps; step += 4) {
            int k = from + 2 * step;
            int at = unitAt + step;
            int x0 = levels[k];
            int x1 = levels[k + 1];
            int x2 = levels[k + 2];
            int x3 = levels[k + 3];
            int x4 = levels[k + 4];
            int x5 = levels[k + 5];
            int x6 = levels[k + 6];
            int x7 = levels[k + 7];
            if (nibbles()) {
                ints[at] = shorts(x0, x2 - 16 * x5);
                ints[at + 1] = shorts(x4 - 16 * x0, x6 - 16 * x2);
                ints[at + 2] = shorts(x1 - 16 * x4, x3 - 16 * x6);
                ints[at + 3] = shorts(x5 - 16 * x1, x7 - 16 * x3);
            } else {
                ints[at] = shorts(x0, x2 - carry * x1);
                ints[at + 1] = shorts(x1 - 256 * x0, x3 - 256 * x2);
                ints[at + 2] = shorts(x4, x6 - carry * x5);
                ints[at + 3] = shorts(x5 - 256 * x4, x7 - 256 * x6);
            }
            if (wide()) {
                ints[unitAt + STEPS + step / 2] = start(x0 + x1, x2 + x3, WideSum.BIAS);
                ints[unitAt + STEPS + step / 2 + 1] = start(x4 + x5, x6 + x7, WideSum.BIAS);
            }
            low += x0 + x1 + x4 + x5;
            high += x2 + x3 + x6 + x7;
        }
        if (!wide()) {
            ints[unitAt + STEPS + part] = start(low, high, 0);
        }
        return low + high;
    }

    private int start(int low, int high, int bias) {
        return shorts(bias - centre() * low, bias - centre() * high);
    }

    private static int shorts(int low, int high) {
        return (low & 0xFFFF) | (high << 16);
    }
}
