package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.FloatVector;

/**
 * One token times integer weights, a block at a time: the header, the codes, and then the offsets.
 *
 * <p>Its staging starts each token's floats with the sum of every 16 columns, which is all that an offset multiplies.
 */
abstract class IntegerKernel extends TokenKernel {
    static final int HALF_UNIT = BitPlanes.UNIT / 2;

    final IntegerEncoding encoding;
    final int groupShift;
    private final BlockHeaders headers;
    private final int depth;
    private final int blockColumns;
    private final int blockGroups;
    private final int headerBytes;
    private final int blockBytes;

    IntegerKernel(Packed weights, IntegerEncoding encoding) {
        super(weights);
        this.encoding = encoding;
        headers = new BlockHeaders(encoding);
        groupShift = headers.groupShift();
        depth = weights.depth();
        blockColumns = encoding.blockColumns();
        blockGroups = encoding.groups(blockColumns);
        headerBytes = encoding.headerWords(blockGroups) * LINE_BYTES;
        blockBytes = encoding.blockWords(blockColumns) * LINE_BYTES;
    }

    /** Where a token's floats start. */
    abstract int floatsAt(Operand input, int token);

    /** Adds {@code scale × (code − centre) × x} over a block's columns, for the vector of rows from {@code lane} on. */
    abstract void codes(
            MemorySegment slab,
            long at,
            Operand input,
            int token,
            int column,
            int columns,
            int lane,
            Scratch scratch,
            int to);

    @Override
    final void strip(MemorySegment slab, long at, Operand input, int token, Scratch scratch, int to) {
        for (int column = 0; column < depth; column += blockColumns, at += blockBytes) {
            int columns = blockColumns;
            int groups = blockGroups;
            long codes = at + headerBytes;
            if (depth - column < blockColumns) {
                columns = depth - column;
                groups = encoding.groups(columns);
                codes = at + (long) encoding.headerWords(groups) * LINE_BYTES;
            }
            headers.read(slab, at, groups, scratch);
            for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
                codes(slab, codes + 4L * lane, input, token, column, columns, lane, scratch, to + lane);
            }
            if (headers.hasOffsets()) {
                offsets(input.floats(), floatsAt(input, token) + column / HALF_UNIT, columns / HALF_UNIT, scratch, to);
            }
        }
    }

    private void offsets(float[] totals, int from, int count, Scratch scratch, int to) {
        int perGroup = encoding.groupSize() / HALF_UNIT;
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            FloatVector sum = FloatVector.fromArray(FLOATS, scratch.sums, to + lane);
            for (int i = 0, group = lane; i < count; group += STRIP_ROWS) {
                float total = 0;
                for (int end = Math.min(count, i + perGroup); i < end; i++) {
                    total += totals[from + i];
                }
                sum = FloatVector.fromArray(FLOATS, scratch.offsets, group)
                        .fma(FloatVector.broadcast(FLOATS, total), sum);
            }
            sum.intoArray(scratch.sums, to + lane);
        }
    }
}
