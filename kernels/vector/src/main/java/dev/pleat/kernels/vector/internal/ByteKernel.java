package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.I2F;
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

/** One token times 8-bit codes, in floats: two such products would overflow a 16-bit lane. */
final class ByteKernel extends IntegerKernel {
    ByteKernel(Packed weights, IntegerEncoding encoding) {
        super(weights, encoding);
    }

    @Override
    public String name() {
        return "vector bytes";
    }

    @Override
    public Staging staging() {
        return TotalledRows.STAGING;
    }

    @Override
    int floatsAt(Operand input, int token) {
        return TotalledRows.totalsAt(input, token);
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
        float[] x = input.floats();
        int totalsAt = TotalledRows.totalsAt(input, token) + column / HALF_UNIT;
        int from = TotalledRows.valuesAt(input, token) + column;
        FloatVector sum = FloatVector.fromArray(FLOATS, scratch.sums, to);
        for (int unit = 0; unit < columns / BitPlanes.UNIT; unit++) {
            // Masking leaves a byte where it is, so the second and third sums are 2^8 and 2^16 times too large.
            FloatVector first =
                    FloatVector.broadcast(FLOATS, -128 * (x[totalsAt + 2 * unit] + x[totalsAt + 2 * unit + 1]));
            FloatVector second = FloatVector.zero(FLOATS);
            FloatVector third = second;
            FloatVector fourth = second;
            for (int line = 0; line < 8; line++) {
                int k = from + BitPlanes.UNIT * unit + 4 * line;
                IntVector w =
                        IntVector.fromMemorySegment(INTS, slab, at + (8L * unit + line) * LINE_BYTES, LITTLE_ENDIAN);
                first = ((FloatVector) w.and(0xFF).convert(I2F, 0)).fma(FloatVector.broadcast(FLOATS, x[k]), first);
                second = ((FloatVector) w.and(0xFF00).convert(I2F, 0))
                        .fma(FloatVector.broadcast(FLOATS, x[k + 1]), second);
                third = ((FloatVector) w.and(0xFF_0000).convert(I2F, 0))
                        .fma(FloatVector.broadcast(FLOATS, x[k + 2]), third);
                fourth = ((FloatVector) w.lanewise(LSHR, 24).convert(I2F, 0))
                        .fma(FloatVector.broadcast(FLOATS, x[k + 3]), fourth);
            }
            FloatVector scale = FloatVector.fromArray(
                    FLOATS, scratch.scales, ((unit * BitPlanes.UNIT) >> groupShift) * STRIP_ROWS + lane);
            sum = second.fma(FloatVector.broadcast(FLOATS, 0x1p-8f), first)
                    .add(third.fma(FloatVector.broadcast(FLOATS, 0x1p-16f), fourth))
                    .fma(scale, sum);
        }
        sum.intoArray(scratch.sums, to);
    }
}
