package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.LSHL;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.PaddedRows;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/** One token times float weights. */
final class FloatKernel extends TokenKernel {
    /** Narrow vectors go over this many lines several times, so they must stay in the first-level cache. */
    private static final int LINES = 64;

    private final FloatEncoding type;
    private final int lines;

    FloatKernel(Packed weights, FloatEncoding type) {
        super(weights);
        this.type = type;
        lines = type.words(weights.columns());
    }

    @Override
    public String name() {
        return "vector " + type;
    }

    @Override
    public Staging staging() {
        return PaddedRows.STAGING;
    }

    @Override
    void strip(MemorySegment slab, long at, Operand input, int token, Scratch scratch, int to) {
        for (int line = 0; line < lines; line += LINES) {
            int count = Math.min(LINES, lines - line);
            int from = token * input.depth() + line * (32 / type.bits());
            for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
                long first = at + (long) line * LINE_BYTES + 4L * lane;
                switch (type) {
                    case F32 -> singles(slab, first, count, input.floats(), from, scratch.sums, to + lane);
                    case F16 -> halves(slab, first, count, input.floats(), from, scratch.sums, to + lane);
                    case BF16 -> brainFloats(slab, first, count, input.floats(), from, scratch.sums, to + lane);
                }
            }
        }
    }

    private static void singles(MemorySegment slab, long at, int lines, float[] x, int from, float[] sums, int to) {
        FloatVector even = FloatVector.zero(FLOATS);
        FloatVector odd = even;
        for (int i = 0; i < lines; i += 2) {
            long line = at + (long) i * LINE_BYTES;
            even = FloatVector.fromMemorySegment(FLOATS, slab, line, LITTLE_ENDIAN)
                    .fma(FloatVector.broadcast(FLOATS, x[from + i]), even);
            odd = FloatVector.fromMemorySegment(FLOATS, slab, line + LINE_BYTES, LITTLE_ENDIAN)
                    .fma(FloatVector.broadcast(FLOATS, x[from + i + 1]), odd);
        }
        even.add(odd).add(FloatVector.fromArray(FLOATS, sums, to)).intoArray(sums, to);
    }

    private static void brainFloats(MemorySegment slab, long at, int lines, float[] x, int from, float[] sums, int to) {
        FloatVector even = FloatVector.zero(FLOATS);
        FloatVector odd = even;
        for (int i = 0; i < lines; i++) {
            IntVector pair = IntVector.fromMemorySegment(INTS, slab, at + (long) i * LINE_BYTES, LITTLE_ENDIAN);
            even = pair.lanewise(LSHL, 16)
                    .reinterpretAsFloats()
                    .fma(FloatVector.broadcast(FLOATS, x[from + 2 * i]), even);
            odd = pair.and(0xFFFF_0000)
                    .reinterpretAsFloats()
                    .fma(FloatVector.broadcast(FLOATS, x[from + 2 * i + 1]), odd);
        }
        even.add(odd).add(FloatVector.fromArray(FLOATS, sums, to)).intoArray(sums, to);
    }

    private static void halves(MemorySegment slab, long at, int lines, float[] x, int from, float[] sums, int to) {
        FloatVector even = FloatVector.zero(FLOATS);
        FloatVector odd = even;
        for (int i = 0; i < lines; i++) {
            IntVector pair = IntVector.fromMemorySegment(INTS, slab, at + (long) i * LINE_BYTES, LITTLE_ENDIAN);
            IntVector low = pair.lanewise(LSHL, 13).and(Halves.MAGNITUDE).add(Halves.REBIAS);
            even = low.reinterpretAsFloats()
                    .fma(2, Halves.SUBNORMAL_SHIFT)
                    .reinterpretAsInts()
                    .min(low)
                    .or(pair.lanewise(LSHL, 16).and(Halves.SIGN))
                    .reinterpretAsFloats()
                    .fma(FloatVector.broadcast(FLOATS, x[from + 2 * i]), even);
            IntVector high = pair.lanewise(LSHR, 3).and(Halves.MAGNITUDE).add(Halves.REBIAS);
            odd = high.reinterpretAsFloats()
                    .fma(2, Halves.SUBNORMAL_SHIFT)
                    .reinterpretAsInts()
                    .min(high)
                    .or(pair.and(Halves.SIGN))
                    .reinterpretAsFloats()
                    .fma(FloatVector.broadcast(FLOATS, x[from + 2 * i + 1]), odd);
        }
        even.add(odd).add(FloatVector.fromArray(FLOATS, sums, to)).intoArray(sums, to);
    }
}
