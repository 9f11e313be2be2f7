package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.LSHL;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.IntVector;

/** Widens the floats in a run of lines, be they weights or a block's scales. */
enum FloatExpander implements Expander {
    F32 {
        @Override
        void widen(MemorySegment slab, long at, int first, int count, float[] out, int to, int stride) {
            for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
                for (int i = 0; i < count; i++) {
                    IntVector.fromMemorySegment(
                                    INTS, slab, at + (long) (first + i) * LINE_BYTES + 4L * lane, LITTLE_ENDIAN)
                            .reinterpretAsFloats()
                            .intoArray(out, to + i * stride + lane);
                }
            }
        }
    },

    F16 {
        @Override
        void widen(MemorySegment slab, long at, int first, int count, float[] out, int to, int stride) {
            for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
                for (int i = 0; i < count; i++) {
                    long line = at + (long) ((first + i) >> 1) * LINE_BYTES + 4L * lane;
                    IntVector half = IntVector.fromMemorySegment(INTS, slab, line, LITTLE_ENDIAN)
                            .lanewise(LSHL, 16 * (~(first + i) & 1));
                    IntVector normal =
                            half.lanewise(LSHR, 3).and(Halves.MAGNITUDE).add(Halves.REBIAS);
                    normal.reinterpretAsFloats()
                            .fma(2, Halves.SUBNORMAL_SHIFT)
                            .reinterpretAsInts()
                            .min(normal)
                            .or(half.and(Halves.SIGN))
                            .reinterpretAsFloats()
                            .intoArray(out, to + i * stride + lane);
                }
            }
        }
    },

    BF16 {
        @Override
        void widen(MemorySegment slab, long at, int first, int count, float[] out, int to, int stride) {
            for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
                for (int i = 0; i < count; i++) {
                    long line = at + (long) ((first + i) >> 1) * LINE_BYTES + 4L * lane;
                    IntVector.fromMemorySegment(INTS, slab, line, LITTLE_ENDIAN)
                            .lanewise(LSHL, 16 * (~(first + i) & 1))
                            .and(0xFFFF_0000)
                            .reinterpretAsFloats()
                            .intoArray(out, to + i * stride + lane);
                }
            }
        }
    };

    static FloatExpander of(FloatEncoding type) {
        return switch (type) {
            case F32 -> F32;
            case F16 -> F16;
            case BF16 -> BF16;
        };
    }

    /** Writes the 16 rows of {@code count} fields from {@code first} on, {@code stride} floats apart. */
    abstract void widen(MemorySegment slab, long at, int first, int count, float[] out, int to, int stride);

    @Override
    public void expand(MemorySegment slab, long strip, int column, int count, int row, Scratch scratch) {
        widen(slab, strip, column, count, scratch.panel, row, Tiles.ROWS);
    }
}
