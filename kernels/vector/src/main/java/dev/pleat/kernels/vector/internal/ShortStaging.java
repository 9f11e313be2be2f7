package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import java.util.Arrays;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.VectorOperators;

/**
 * Rounds a token to 8 bits, with a scale for every 32 columns, for kernels that multiply in 16-bit lanes.
 *
 * <p>Such a lane holds several codes, and masking each out would cost as much as multiplying it. With codes of b bits,
 * code j of a lane w is {@code (w >>> bj) − 2^b (w >>> bj + b)}. So a kernel multiplies the shifted lane as it is, and
 * the second term moves into the next multiplier, which is {@code x[j + 1] − 2^b x[j]}. Sums wrap and still come out
 * exact, as long as the true sum fits in a short.
 *
 * <p>A unit's ints are 16 pairs of multipliers and then the sums to start from, which take away the central code. A
 * token's floats are the totals that {@link IntegerKernel} wants and then each unit's scale.
 *
 * @param nibbles whether a lane holds four codes as they are stored, and not two that were spread into bytes
 */
record ShortStaging(boolean nibbles, int centre) implements Staging {
    static final int UNIT_INTS = 18;
    static final int STARTS = 16;

    /** Adding this leaves a small float's nearest integer in the low bits of the sum. */
    private static final float ROUNDER = 0x1.8p23f;

    private static final int UNIT = BitPlanes.UNIT;

    static int floatsAt(Operand operand, int token) {
        return token * 3 * (operand.depth() / UNIT);
    }

    static int scalesAt(Operand operand, int token, int column) {
        return floatsAt(operand, token) + (2 * operand.depth() + column) / UNIT;
    }

    static int intsAt(Operand operand, int token, int column) {
        return (token * (operand.depth() / UNIT) + column / UNIT) * UNIT_INTS;
    }

    @Override
    public void reserve(Operand operand) {
        long units = (long) operand.tokens() * (operand.depth() / UNIT);
        operand.reserve(3 * units, UNIT_INTS * units);
    }

    @Override
    public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
        int depth = operand.depth();
        if (operand.columns() < depth) {
            float[] padded = scratch.floats(depth);
            System.arraycopy(values, from, padded, 0, operand.columns());
            Arrays.fill(padded, operand.columns(), depth, 0);
            values = padded;
            from = 0;
        }
        int[] levels = scratch.ints(depth);
        float[] floats = operand.floats();
        int scalesAt = scalesAt(operand, token, 0);
        round(values, from, depth / UNIT, levels, floats, scalesAt);
        for (int unit = 0, totalsAt = floatsAt(operand, token); unit < depth / UNIT; unit++) {
            int at = intsAt(operand, token, unit * UNIT);
            int first = pair(levels, unit * UNIT, operand.ints(), at, 0);
            int second = pair(levels, unit * UNIT + UNIT / 2, operand.ints(), at, 1);
            if (nibbles) {
                operand.ints()[at + STARTS] = shorts(-centre * (first + second), 0);
            }
            floats[totalsAt + 2 * unit] = first * floats[scalesAt + unit];
            floats[totalsAt + 2 * unit + 1] = second * floats[scalesAt + unit];
        }
    }

    private static void round(float[] values, int from, int units, int[] levels, float[] scales, int scalesAt) {
        for (int unit = 0; unit < units; unit++) {
            // Magnitudes order as their bits do, and this way a NaN is the largest and reaches the result.
            IntVector largest = IntVector.zero(INTS);
            for (int i = 0; i < UNIT; i += LANES) {
                largest = largest.max(FloatVector.fromArray(FLOATS, values, from + unit * UNIT + i)
                        .reinterpretAsInts()
                        .and(Integer.MAX_VALUE));
            }
            float scale = Float.intBitsToFloat(largest.reduceLanes(VectorOperators.MAX)) / 127;
            scales[scalesAt + unit] = scale;
            float inverse = 1 / (scale + Float.MIN_NORMAL);
            for (int i = 0; i < UNIT; i += LANES) {
                FloatVector.fromArray(FLOATS, values, from + unit * UNIT + i)
                        .fma(inverse, ROUNDER)
                        .reinterpretAsInts()
                        .sub(Float.floatToRawIntBits(ROUNDER))
                        .intoArray(levels, unit * UNIT + i);
            }
        }
    }

    /** Writes the multipliers and the starting sums of one half of a unit, and returns the total of its levels. */
    private int pair(int[] levels, int from, int[] ints, int unitAt, int half) {
        int low = 0;
        int high = 0;
        for (int k = from, at = unitAt + 8 * half; k < from + UNIT / 2; k += 8, at += 4) {
            int x0 = levels[k];
            int x1 = levels[k + 1];
            int x2 = levels[k + 2];
            int x3 = levels[k + 3];
            int x4 = levels[k + 4];
            int x5 = levels[k + 5];
            int x6 = levels[k + 6];
            int x7 = levels[k + 7];
            ints[at] = shorts(x0, x2);
            if (nibbles) {
                ints[at + 1] = shorts(x4 - 16 * x0, x6 - 16 * x2);
                ints[at + 2] = shorts(x1 - 16 * x4, x3 - 16 * x6);
                ints[at + 3] = shorts(x5 - 16 * x1, x7 - 16 * x3);
            } else {
                ints[at + 1] = shorts(x1 - 256 * x0, x3 - 256 * x2);
                ints[at + 2] = shorts(x4, x6);
                ints[at + 3] = shorts(x5 - 256 * x4, x7 - 256 * x6);
            }
            low += x0 + x1 + x4 + x5;
            high += x2 + x3 + x6 + x7;
        }
        ints[unitAt + STARTS + half] = shorts(-centre * low, -centre * high);
        return low + high;
    }

    private static int shorts(int low, int high) {
        return (low & 0xFFFF) | (high << 16);
    }
}
