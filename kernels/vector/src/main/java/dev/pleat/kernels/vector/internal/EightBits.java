package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.INT_CLASS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import java.util.Arrays;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.VectorOperators;

/** Rounds a token's activations to integers from −127 to 127. */
final class EightBits {
    /** Adding this leaves a small float's nearest integer in the low bits of the sum. */
    private static final float ROUNDER = 0x1.8p23f;

    private EightBits() {}

    /** Returns the levels, padded with zeros, and puts each unit's scale among the operand's floats. */
    static int[] round(
            float[] values, int from, Operand operand, int unit, int scalesAt, int scaleStep, Scratch scratch) {
        int depth = operand.depth();
        if (operand.columns() < depth) {
            float[] padded = scratch.floats(depth);
            System.arraycopy(values, from, padded, 0, operand.columns());
            Arrays.fill(padded, operand.columns(), depth, 0);
            values = padded;
            from = 0;
        }
        int[] levels = scratch.ints(depth);
        for (int start = 0; start < depth; start += unit, scalesAt += scaleStep) {
            operand.floats()[scalesAt] = roundUnit(values, from + start, unit, levels, start);
        }
        return levels;
    }

    private static float roundUnit(float[] values, int from, int count, int[] levels, int to) {
        // Magnitudes order as their bits do, and this way a NaN is the largest and reaches the result.
        IntVector largest = INT_CLASS.cast(IntVector.zero(INTS));
        for (int i = 0; i < count; i += LANES) {
            largest = INT_CLASS.cast(largest.max(FloatVector.fromArray(FLOATS, values, from + i)
                    .reinterpretAsInts()
                    .and(Integer.MAX_VALUE)));
        }
        float scale = Float.intBitsToFloat(largest.reduceLanes(VectorOperators.MAX)) / 127;
        float inverse = 1 / (scale + Float.MIN_NORMAL);
        for (int i = 0; i < count; i += LANES) {
            FloatVector.fromArray(FLOATS, values, from + i)
                    .fma(inverse, ROUNDER)
                    .reinterpretAsInts()
                    .sub(Float.floatToRawIntBits(ROUNDER))
                    .intoArray(levels, to + i);
        }
        return scale;
    }
}
