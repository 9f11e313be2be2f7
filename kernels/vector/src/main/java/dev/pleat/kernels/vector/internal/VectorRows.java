package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.FLOAT_CLASS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.INT_CLASS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static jdk.incubator.vector.VectorOperators.ASHR;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Half;
import dev.pleat.kernels.internal.portable.PortableRows;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.VectorOperators;

/** Norms, rotations and the other arithmetic on rows. */
final class VectorRows implements RowKernels {
    private final RowKernels portable = new PortableRows();

    @Override
    public void normalize(float[] input, int from, Norm norm, float[] output, int to, Scratch scratch) {
        int width = norm.width();
        float mean = norm.centred() ? sum(input, from, width, scratch.lanes) / width : 0;
        float squares = squares(input, from, width, mean, scratch.lanes);
        standardize(
                input, from, mean, (float) (1 / Math.sqrt(squares / width + norm.epsilon())), norm.gain(), output, to);
        if (norm.bias() != null) {
            add(output, to, norm.bias(), 0, width);
        }
    }

    private static float sum(float[] values, int at, int count, float[] lanes) {
        FloatVector sums = FLOAT_CLASS.cast(FloatVector.zero(FLOATS));
        int i = 0;
        for (; i < FLOATS.loopBound(count); i += LANES) {
            sums = FLOAT_CLASS.cast(sums.add(FloatVector.fromArray(FLOATS, values, at + i)));
        }
        sums.intoArray(lanes, 0);
        for (; i < count; i++) {
            lanes[0] += values[at + i];
        }
        return total(lanes);
    }

    private static float squares(float[] values, int at, int count, float mean, float[] lanes) {
        FloatVector sums = FLOAT_CLASS.cast(FloatVector.zero(FLOATS));
        int i = 0;
        for (; i < FLOATS.loopBound(count); i += LANES) {
            FloatVector deviation =
                    FloatVector.fromArray(FLOATS, values, at + i).sub(mean);
            sums = FLOAT_CLASS.cast(deviation.fma(deviation, sums));
        }
        sums.intoArray(lanes, 0);
        for (; i < count; i++) {
            lanes[0] += (values[at + i] - mean) * (values[at + i] - mean);
        }
        return total(lanes);
    }

    private static float total(float[] lanes) {
        float total = 0;
        for (int lane = 0; lane < LANES; lane++) {
            total += lanes[lane];
        }
        return total;
    }

    private static void standardize(
            float[] input, int from, float mean, float inverse, float[] gain, float[] output, int to) {
        int i = 0;
        for (; i < FLOATS.loopBound(gain.length); i += LANES) {
            FloatVector.fromArray(FLOATS, input, from + i)
                    .sub(mean)
                    .mul(inverse)
                    .mul(FloatVector.fromArray(FLOATS, gain, i))
                    .intoArray(output, to + i);
        }
        for (; i < gain.length; i++) {
            output[to + i] = (input[from + i] - mean) * inverse * gain[i];
        }
    }

    @Override
    public void rotate(float[] values, int at, int count, int headWidth, float[] angles, int anglesAt, int pairs) {
        for (int head = at; head < at + count; head += headWidth) {
            rotateHead(values, head, angles, anglesAt, pairs);
        }
    }

    private static void rotateHead(float[] values, int at, float[] angles, int anglesAt, int pairs) {
        int i = 0;
        for (; i < FLOATS.loopBound(pairs); i += LANES) {
            FloatVector first = FloatVector.fromArray(FLOATS, values, at + i);
            FloatVector second = FloatVector.fromArray(FLOATS, values, at + pairs + i);
            FloatVector cosine = FloatVector.fromArray(FLOATS, angles, anglesAt + i);
            FloatVector sine = FloatVector.fromArray(FLOATS, angles, anglesAt + pairs + i);
            first.mul(cosine).sub(second.mul(sine)).intoArray(values, at + i);
            second.mul(cosine).add(first.mul(sine)).intoArray(values, at + pairs + i);
        }
        for (; i < pairs; i++) {
            float first = values[at + i];
            float second = values[at + pairs + i];
            values[at + i] = first * angles[anglesAt + i] - second * angles[anglesAt + pairs + i];
            values[at + pairs + i] = second * angles[anglesAt + i] + first * angles[anglesAt + pairs + i];
        }
    }

    @Override
    public void activate(float[] values, int at, int count, Activation activation, Scratch scratch) {
        VectorCurves.activate(values, at, count, activation, scratch.floats(count));
    }

    @Override
    public void add(float[] sums, int at, float[] terms, int termsAt, int count) {
        int i = 0;
        for (; i < FLOATS.loopBound(count); i += LANES) {
            FloatVector.fromArray(FLOATS, sums, at + i)
                    .add(FloatVector.fromArray(FLOATS, terms, termsAt + i))
                    .intoArray(sums, at + i);
        }
        for (; i < count; i++) {
            sums[at + i] += terms[termsAt + i];
        }
    }

    @Override
    public void multiply(float[] values, int at, float[] factors, int factorsAt, int count) {
        int i = 0;
        for (; i < FLOATS.loopBound(count); i += LANES) {
            FloatVector.fromArray(FLOATS, values, at + i)
                    .mul(FloatVector.fromArray(FLOATS, factors, factorsAt + i))
                    .intoArray(values, at + i);
        }
        for (; i < count; i++) {
            values[at + i] *= factors[factorsAt + i];
        }
    }

    @Override
    public void scale(float[] values, int at, int count, float factor) {
        int i = 0;
        for (; i < FLOATS.loopBound(count); i += LANES) {
            FloatVector.fromArray(FLOATS, values, at + i).mul(factor).intoArray(values, at + i);
        }
        for (; i < count; i++) {
            values[at + i] *= factor;
        }
    }

    @Override
    public void hadamard(float[] values, int at, int count, int block) {
        if (block < LANES) {
            portable.hadamard(values, at, count, block);
        } else {
            VectorHadamard.transform(values, at, count, block);
        }
    }

    /** Compares as integers, since a float maximum takes several instructions to get zeros and NaNs right. */
    @Override
    public float maximum(float[] values, int at, int count) {
        IntVector largest = INT_CLASS.cast(IntVector.broadcast(INTS, Integer.MIN_VALUE));
        for (int i = 0; i < count; i += LANES) {
            IntVector bits = FloatVector.fromArray(FLOATS, values, at + i).reinterpretAsInts();
            largest = INT_CLASS.cast(largest.max(
                    bits.lanewise(VectorOperators.XOR, bits.lanewise(ASHR, 31).lanewise(LSHR, 1))));
        }
        int ordered = largest.reduceLanes(VectorOperators.MAX);
        return Float.intBitsToFloat(ordered ^ ((ordered >> 31) >>> 1));
    }

    @Override
    public void exponentiate(float[] values, int at, int count, float shift, float[] totals, int totalsAt) {
        VectorCurves.exponentiate(values, at, count, shift);
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            FloatVector total = FLOAT_CLASS.cast(FloatVector.fromArray(FLOATS, totals, totalsAt + lane));
            for (int i = lane; i < count; i += STRIP_ROWS) {
                total = FLOAT_CLASS.cast(total.add(FloatVector.fromArray(FLOATS, values, at + i)));
            }
            total.intoArray(totals, totalsAt + lane);
        }
    }

    @Override
    public float toHalves(float[] values, int from, int count, float[] halves, int to) {
        if (count % LANES != 0) {
            return portable.toHalves(values, from, count, halves, to);
        }
        IntVector largest = INT_CLASS.cast(IntVector.zero(INTS));
        for (int i = 0; i < count; i += LANES) {
            IntVector bits = FloatVector.fromArray(FLOATS, values, from + i).reinterpretAsInts();
            IntVector magnitude = bits.and(Integer.MAX_VALUE);
            largest = INT_CLASS.cast(largest.max(magnitude));
            magnitude
                    .add(magnitude.lanewise(LSHR, 13).and(1))
                    .add(0xFFF - Half.REBIAS)
                    .lanewise(LSHR, 13)
                    .or(bits.lanewise(LSHR, 16).and(0x8000))
                    .and(magnitude.neg().add(Half.SMALLEST_NORMAL - 1).lanewise(ASHR, 31))
                    .reinterpretAsFloats()
                    .intoArray(halves, to + i);
        }
        return Float.intBitsToFloat(largest.reduceLanes(VectorOperators.MAX));
    }
}
