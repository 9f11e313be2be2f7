package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.ASHR;
import static jdk.incubator.vector.VectorOperators.I2F;
import static jdk.incubator.vector.VectorOperators.LSHL;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.ShortVector;
import jdk.incubator.vector.VectorOperators;

/**
 * One token times codes of up to 6 bits, in one or two planes. It spreads them into bytes and multiplies in 16-bit
 * lanes. A lane takes 8 of every 16 columns, and 8 × 32 × 127 fits in a short.
 */
final class PlaneKernel extends IntegerKernel {
    private final Staging staging;

    PlaneKernel(Packed weights, IntegerEncoding encoding) {
        super(weights, encoding);
        staging = new ShortStaging(false, encoding.centre());
    }

    @Override
    public String name() {
        return "vector bit planes";
    }

    @Override
    public Staging staging() {
        return staging;
    }

    @Override
    int floatsAt(Operand input, int token) {
        return ShortStaging.floatsAt(input, token);
    }

    @Override
    void codes(
            MemorySegment slab,
            long at,
            Operand input,
            int token,
            int column,
            int columns,
            int lane,
            Scratch scratch,
            int to) {
        int bits = encoding.bits();
        int lowWidth = BitPlanes.width(bits, 0);
        int highWidth = bits - lowWidth;
        int lowMask = BitPlanes.mask(lowWidth);
        int highMask = BitPlanes.mask(highWidth) << lowWidth;
        int highLine = highWidth == 0 ? 0 : lowWidth;
        int[] x = input.ints();
        float[] inputScales = input.floats();
        int from = ShortStaging.intsAt(input, token, column);
        int scalesAt = ShortStaging.scalesAt(input, token, column);
        FloatVector sum = FloatVector.fromArray(FLOATS, scratch.sums, to);
        for (int half = 0; half < columns / HALF_UNIT; half++) {
            long unit = at + (long) (half >> 1) * bits * LINE_BYTES;
            int k = from + (half >> 1) * ShortStaging.UNIT_INTS;
            int firstQuad = 4 * (half & 1);
            ShortVector total = IntVector.broadcast(INTS, x[k + ShortStaging.STARTS + (half & 1)])
                    .reinterpretAsShorts();
            int highBit = firstQuad * highWidth;
            IntVector high = IntVector.fromMemorySegment(
                            INTS, slab, unit + (long) (highLine + (highBit >> 3)) * LINE_BYTES, LITTLE_ENDIAN)
                    .lanewise(VectorOperators.ROL, lowWidth - (highBit & 7));
            for (int pair = 0; pair < 2; pair++) {
                int quad = firstQuad + 2 * pair;
                int lowBit = quad * lowWidth;
                IntVector low = IntVector.fromMemorySegment(
                                INTS, slab, unit + (long) (lowBit >> 3) * LINE_BYTES, LITTLE_ENDIAN)
                        .lanewise(LSHR, lowBit & 7);
                ShortVector first = low.and(lowMask).or(high.and(highMask)).reinterpretAsShorts();
                high = high.lanewise(VectorOperators.ROR, highWidth);
                ShortVector second = low.lanewise(LSHR, lowWidth)
                        .and(lowMask)
                        .or(high.and(highMask))
                        .reinterpretAsShorts();
                high = high.lanewise(VectorOperators.ROR, highWidth);
                int pairAt = k + 2 * quad;
                total = total.add(first.mul(IntVector.broadcast(INTS, x[pairAt]).reinterpretAsShorts())
                                .add(first.lanewise(LSHR, 8)
                                        .mul(IntVector.broadcast(INTS, x[pairAt + 1])
                                                .reinterpretAsShorts())))
                        .add(second.mul(IntVector.broadcast(INTS, x[pairAt + 2]).reinterpretAsShorts())
                                .add(second.lanewise(LSHR, 8)
                                        .mul(IntVector.broadcast(INTS, x[pairAt + 3])
                                                .reinterpretAsShorts())));
            }
            IntVector halves = total.reinterpretAsInts();
            IntVector whole = halves.lanewise(LSHL, 16).lanewise(ASHR, 16).add(halves.lanewise(ASHR, 16));
            FloatVector scale = FloatVector.fromArray(
                            FLOATS, scratch.scales, ((half * HALF_UNIT) >> groupShift) * STRIP_ROWS + lane)
                    .mul(inputScales[scalesAt + (half >> 1)]);
            sum = ((FloatVector) whole.convert(I2F, 0)).fma(scale, sum);
        }
        sum.intoArray(scratch.sums, to);
    }
}
