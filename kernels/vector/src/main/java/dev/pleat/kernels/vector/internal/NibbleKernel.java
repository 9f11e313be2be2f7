package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.SHORTS;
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

/** One token times 4-bit codes, in 16-bit lanes. 32 × 8 × 127 fits in a short, so a unit's sum is exact. */
final class NibbleKernel extends IntegerKernel {
    private static final Staging STAGING = new ShortStaging(true, 8);

    NibbleKernel(Packed weights, IntegerEncoding encoding) {
        super(weights, encoding);
    }

    @Override
    public String name() {
        return "vector nibbles";
    }

    @Override
    public Staging staging() {
        return STAGING;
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
        int[] x = input.ints();
        float[] inputScales = input.floats();
        float[] scales = scratch.scales;
        int from = ShortStaging.intsAt(input, token, column);
        int scalesAt = ShortStaging.scalesAt(input, token, column);
        FloatVector sum = FloatVector.fromArray(FLOATS, scratch.sums, to);
        for (int unit = 0; unit < columns / BitPlanes.UNIT; unit++) {
            int k = from + unit * ShortStaging.UNIT_INTS;
            ShortVector total =
                    IntVector.broadcast(INTS, x[k + ShortStaging.STARTS]).reinterpretAsShorts();
            for (int line = 0; line < 4; line++) {
                ShortVector w = ShortVector.fromMemorySegment(
                        SHORTS, slab, at + (4L * unit + line) * LINE_BYTES, LITTLE_ENDIAN);
                ShortVector first =
                        w.mul(IntVector.broadcast(INTS, x[k + 4 * line]).reinterpretAsShorts());
                ShortVector second = w.lanewise(LSHR, 4)
                        .mul(IntVector.broadcast(INTS, x[k + 4 * line + 1]).reinterpretAsShorts());
                ShortVector third = w.lanewise(LSHR, 8)
                        .mul(IntVector.broadcast(INTS, x[k + 4 * line + 2]).reinterpretAsShorts());
                ShortVector fourth = w.lanewise(LSHR, 12)
                        .mul(IntVector.broadcast(INTS, x[k + 4 * line + 3]).reinterpretAsShorts());
                total = total.add(first.add(second).add(third.add(fourth)));
            }
            IntVector halves = total.reinterpretAsInts();
            FloatVector scale = FloatVector.fromArray(
                            FLOATS, scales, ((unit * BitPlanes.UNIT) >> groupShift) * STRIP_ROWS + lane)
                    .mul(inputScales[scalesAt + unit]);
            sum = ((FloatVector) halves.add(halves.lanewise(LSHL, 16))
                            .lanewise(ASHR, 16)
                            .convert(I2F, 0))
                    .fma(scale, sum);
        }
        sum.intoArray(scratch.sums, to);
    }
}
