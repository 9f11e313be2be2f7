package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import org.jspecify.annotations.Nullable;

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
 * <p>A unit's ints are a pair of multipliers for each step, and then each part's starting sums, which take away the
 * central code. Its floats are its scale and then each part's total, which is all that an offset multiplies.
 *
 * @param parts into how many sums a unit is split, because of its groups or to keep them small enough
 */
record ShortStaging(int bits, int parts) implements Staging {
    static final int STEPS = 16;
    static final int UNIT_INTS = STEPS + 2;
    static final int UNIT_FLOATS = 3;

    /** Adding this leaves a small float's nearest integer in the low bits of the sum. */
    private static final float ROUNDER = 0x1.8p23f;

    private static final int UNIT = BitPlanes.UNIT;

    /** The staging for an encoding, or null if its products do not fit in shorts. */
    static @Nullable ShortStaging of(Encoding encoding) {
        return encoding instanceof IntegerEncoding integers && integers.bits() <= 6 && integers.codebook().isEmpty()
                ? new ShortStaging(integers.bits(), integers.bits() == 6 || integers.groupSize() < UNIT ? 2 : 1)
                : null;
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
    public void reserve(Operand operand) {
        long units = (long) operand.tokens() * (operand.depth() / UNIT);
        operand.reserve(UNIT_FLOATS * units, UNIT_INTS * units);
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
        int units = depth / UNIT;
        int[] levels = scratch.ints(depth);
        float[] floats = operand.floats();
        round(values, from, units, levels, floats, token * units * UNIT_FLOATS);
        for (int unit = 0; unit < units; unit++) {
            int scaleAt = (token * units + unit) * UNIT_FLOATS;
            for (int part = 0; part < parts; part++) {
                int total = pair(levels, unit * UNIT, part, operand.ints(), (token * units + unit) * UNIT_INTS);
                floats[scaleAt + 1 + part] = total * floats[scaleAt];
            }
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
            scales[scalesAt + unit * UNIT_FLOATS] = scale;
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

    /** Writes the multipliers and the starting sums of one part of a unit, and returns the total of its levels. */
    private int pair(int[] levels, int from, int part, int[] ints, int unitAt) {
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
            ints[at] = shorts(x0, x2);
            if (nibbles()) {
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
        ints[unitAt + STEPS + part] = shorts(-centre() * low, -centre() * high);
        return low + high;
    }

    private static int shorts(int low, int high) {
        return (low & 0xFFFF) | (high << 16);
    }
}
