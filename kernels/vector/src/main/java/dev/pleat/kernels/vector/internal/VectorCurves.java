package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static jdk.incubator.vector.VectorOperators.LSHL;

import dev.pleat.kernels.internal.cpu.Curves;
import dev.pleat.kernels.internal.device.Activation;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.VectorOperators;

/** The exponential, and the activations built on it. Counts are whole vectors. */
final class VectorCurves {
    private static final float LOG2_E = (float) (1 / Math.log(2));

    // ln 2 in two parts, of which the first multiplies a small integer exactly.
    private static final float LN2_HIGH = 0x1.62ep-1f;
    private static final float LN2_LOW = (float) (Math.log(2) - LN2_HIGH);

    /** Adding this leaves the nearest integer, plus a float's exponent bias, in the low bits of the sum. */
    private static final float ROUNDER = 0x1.8p23f + 127;

    /** Keeps a sigmoid's exponential finite. Its reciprocal is negligible long before. */
    private static final float LARGEST_EXPONENT = 60;

    private VectorCurves() {}

    /** {@code exp(value − shift)} in place, as 2ⁿ times a Taylor series of what is left. */
    static void exponentiate(float[] values, int at, int count, float shift) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector x = FloatVector.fromArray(FLOATS, values, at + i).sub(shift);
            FloatVector rounded = x.fma(LOG2_E, ROUNDER);
            FloatVector n = rounded.sub(ROUNDER);
            FloatVector r =
                    n.fma(FloatVector.broadcast(FLOATS, -LN2_LOW), n.fma(FloatVector.broadcast(FLOATS, -LN2_HIGH), x));
            r.fma(1 / 720f, 1 / 120f)
                    .fma(r, FloatVector.broadcast(FLOATS, 1 / 24f))
                    .fma(r, FloatVector.broadcast(FLOATS, 1 / 6f))
                    .fma(r, FloatVector.broadcast(FLOATS, 0.5f))
                    .fma(r, FloatVector.broadcast(FLOATS, 1f))
                    .fma(r, FloatVector.broadcast(FLOATS, 1f))
                    .mul(rounded.reinterpretAsInts().lanewise(LSHL, 23).reinterpretAsFloats())
                    .blend(0f, x.compare(VectorOperators.LT, Curves.NEGLIGIBLE_EXPONENT))
                    .intoArray(values, at + i);
        }
    }

    /** In place, given room to work for {@code count} floats. */
    static void activate(float[] values, int at, int count, Activation activation, float[] work) {
        switch (activation) {
            case SILU -> gate(values, at, count, 1, 0, work);
            case GELU_TANH -> gate(values, at, count, Curves.TANH_LINEAR, Curves.TANH_CUBIC, work);
            case GELU -> {
                halfSquares(values, at, count, work);
                exponentiate(work, 0, count, 0);
                gelu(values, at, count, work);
            }
            case RELU -> rectify(values, at, count);
        }
    }

    /** {@code x × sigmoid(linear x + cubic x³)}. */
    private static void gate(float[] values, int at, int count, float linear, float cubic, float[] work) {
        cubic(values, at, count, -linear, -cubic, work);
        exponentiate(work, 0, count, 0);
        divide(values, at, count, work);
    }

    private static void cubic(float[] values, int at, int count, float linear, float cubic, float[] out) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector x = FloatVector.fromArray(FLOATS, values, at + i);
            FloatVector y =
                    x.mul(cubic).fma(x, FloatVector.broadcast(FLOATS, linear)).mul(x);
            y.blend(LARGEST_EXPONENT, y.compare(VectorOperators.GT, LARGEST_EXPONENT))
                    .intoArray(out, i);
        }
    }

    private static void divide(float[] values, int at, int count, float[] exponentials) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector.fromArray(FLOATS, values, at + i)
                    .div(FloatVector.fromArray(FLOATS, exponentials, i).add(1))
                    .intoArray(values, at + i);
        }
    }

    private static void halfSquares(float[] values, int at, int count, float[] out) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector x = FloatVector.fromArray(FLOATS, values, at + i);
            x.mul(x).mul(-0.5f).intoArray(out, i);
        }
    }

    private static void gelu(float[] values, int at, int count, float[] bells) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector x = FloatVector.fromArray(FLOATS, values, at + i);
            FloatVector size = x.abs();
            FloatVector t = FloatVector.broadcast(FLOATS, 1f).div(size.fma(Curves.TAIL_P, 1));
            FloatVector tail = t.fma(Curves.TAIL_5, Curves.TAIL_4)
                    .fma(t, FloatVector.broadcast(FLOATS, Curves.TAIL_3))
                    .fma(t, FloatVector.broadcast(FLOATS, Curves.TAIL_2))
                    .fma(t, FloatVector.broadcast(FLOATS, Curves.TAIL_1))
                    .mul(t)
                    .mul(FloatVector.fromArray(FLOATS, bells, i));
            x.add(size).mul(0.5f).sub(size.mul(tail)).intoArray(values, at + i);
        }
    }

    private static void rectify(float[] values, int at, int count) {
        for (int i = 0; i < count; i += LANES) {
            FloatVector.fromArray(FLOATS, values, at + i).max(0f).intoArray(values, at + i);
        }
    }
}
