package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.I2F;
import static jdk.incubator.vector.VectorOperators.LSHL;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/** Decodes the header of a block of integers, so that a weight is {@code scale × (code − centre) + offset}. */
final class BlockHeaders {
    private final IntegerEncoding encoding;
    private final FloatExpander floats;

    BlockHeaders(IntegerEncoding encoding) {
        this.encoding = encoding;
        floats = FloatExpander.of(encoding.scaleType());
    }

    boolean hasOffsets() {
        return encoding.offset() != IntegerEncoding.Offset.NONE;
    }

    /** How far to shift a column of a block to get its group. */
    int groupShift() {
        return encoding.blockColumns() == encoding.groupSize()
                ? 31
                : Integer.numberOfTrailingZeros(encoding.groupSize());
    }

    /** Fills {@code scratch.scales}, and {@code scratch.offsets} if there are any. */
    void read(MemorySegment slab, long at, int groups, Scratch scratch) {
        float[] scales = scratch.scales;
        float[] offsets = scratch.offsets;
        int width = encoding.scaleBits();
        if (encoding.twoLevel()) {
            floats.widen(slab, at, 0, 2, scratch.lanes, 0, STRIP_ROWS);
            fields(slab, at, encoding.scalesAt(), width, groups, encoding.subScaleBias(), scratch.lanes, 0, scales);
        } else {
            floats.widen(slab, at, 0, groups, scales, 0, STRIP_ROWS);
        }
        switch (encoding.offset()) {
            case NONE -> {}
            case MINIMUM -> {
                if (encoding.twoLevel()) {
                    fields(slab, at, encoding.offsetsAt(groups), width, groups, 0, scratch.lanes, STRIP_ROWS, offsets);
                } else {
                    floats.widen(slab, at, groups, groups, offsets, 0, STRIP_ROWS);
                }
                recentre(scales, offsets, groups, encoding.twoLevel() ? -1 : 1);
            }
            case ZERO_POINT -> zeroPoints(slab, at, groups, scales, offsets);
        }
    }

    /** Writes {@code factor × (field − bias)} for each of a run of fields, which may straddle words. */
    private static void fields(
            MemorySegment slab,
            long at,
            int bit,
            int width,
            int count,
            int bias,
            float[] factors,
            int from,
            float[] out) {
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            FloatVector factor = FloatVector.fromArray(FLOATS, factors, from + lane);
            for (int i = 0; i < count; i++) {
                int start = bit + i * width;
                long line = at + (long) (start >> 5) * LINE_BYTES + 4L * lane;
                // Codes follow every header, so the next line always exists.
                IntVector low = IntVector.fromMemorySegment(INTS, slab, line, LITTLE_ENDIAN);
                IntVector high = IntVector.fromMemorySegment(INTS, slab, line + LINE_BYTES, LITTLE_ENDIAN);
                IntVector field = low.lanewise(LSHR, start)
                        .or(high.add(high).lanewise(LSHL, ~start))
                        .and((1 << width) - 1)
                        .sub(bias);
                ((FloatVector) field.convert(I2F, 0)).mul(factor).intoArray(out, i * STRIP_ROWS + lane);
            }
        }
    }

    private void recentre(float[] scales, float[] minimums, int groups, float sign) {
        FloatVector centre = FloatVector.broadcast(FLOATS, (float) encoding.centre());
        for (int i = 0; i < groups * STRIP_ROWS; i += LANES) {
            FloatVector.fromArray(FLOATS, scales, i)
                    .fma(centre, FloatVector.fromArray(FLOATS, minimums, i).mul(sign))
                    .intoArray(minimums, i);
        }
    }

    private void zeroPoints(MemorySegment slab, long at, int groups, float[] scales, float[] offsets) {
        IntVector centre = IntVector.broadcast(INTS, encoding.centre());
        for (int i = 0; i < groups * STRIP_ROWS; i += LANES) {
            int bit = encoding.offsetsAt(groups) + i / STRIP_ROWS * 8;
            long line = at + (long) (bit >> 5) * LINE_BYTES + 4L * (i % STRIP_ROWS);
            IntVector zero = IntVector.fromMemorySegment(INTS, slab, line, LITTLE_ENDIAN)
                    .lanewise(LSHR, bit)
                    .and(0xFF);
            ((FloatVector) centre.sub(zero).convert(I2F, 0))
                    .mul(FloatVector.fromArray(FLOATS, scales, i))
                    .intoArray(offsets, i);
        }
    }
}
