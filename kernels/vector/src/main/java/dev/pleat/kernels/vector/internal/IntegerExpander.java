package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.BYTES;
import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.I2F;
import static jdk.incubator.vector.VectorOperators.LSHL;
import static jdk.incubator.vector.VectorOperators.LSHR;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import jdk.incubator.vector.ByteVector;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/** Decodes any integer encoding in three short loops: planes to bytes, through the codebook, and bytes to floats. */
final class IntegerExpander implements Expander {
    private static final int QUAD_INTS = Tiles.DEPTH / 4 * STRIP_ROWS;

    private final IntegerEncoding encoding;
    private final BlockHeaders headers;
    private final int depth;

    /** The codebook's levels plus 128, repeated to fill a vector. */
    private final byte[] levels = new byte[LINE_BYTES];

    IntegerExpander(IntegerEncoding encoding, int depth) {
        this.encoding = encoding;
        this.depth = depth;
        headers = new BlockHeaders(encoding);
        for (int i = 0; i < levels.length && !encoding.codebook().isEmpty(); i++) {
            levels[i] = (byte) (encoding.codebook().get(i % 16) + 128);
        }
    }

    @Override
    public void expand(MemorySegment slab, long strip, int column, int count, int row, Scratch scratch) {
        int blockColumns = encoding.blockColumns();
        int[] quads = scratch.ints(QUAD_INTS);
        for (int from = column, end; from < column + count; from = end) {
            int start = from / blockColumns * blockColumns;
            end = Math.min(column + count, start + blockColumns);
            int groups = encoding.groups(Math.min(blockColumns, depth - start));
            long block = strip + (long) (from / blockColumns) * encoding.blockWords(blockColumns) * LINE_BYTES;
            headers.read(slab, block, groups, scratch);

            int bits = encoding.bits();
            long codes =
                    block + (long) (encoding.headerWords(groups) + (from - start) / BitPlanes.UNIT * bits) * LINE_BYTES;
            int quadCount = (end - from) / 4;
            for (int done = 0; done < bits; done += BitPlanes.width(bits, done)) {
                plane(slab, codes, bits, done, quadCount, quads);
            }
            int centre = encoding.centre();
            if (!encoding.codebook().isEmpty()) {
                lookUp(quads, quadCount * STRIP_ROWS);
                centre = 128;
            }
            if (!headers.hasOffsets()) {
                Arrays.fill(scratch.offsets, 0, groups * STRIP_ROWS, 0);
            }
            widen(quads, quadCount, headers.groupShift(), centre, (from - column) * Tiles.ROWS + row, scratch);
        }
    }

    /** Puts one plane's bits into each quad, above the {@code done} bits that are there. */
    private static void plane(MemorySegment slab, long codes, int bits, int done, int count, int[] quads) {
        int width = BitPlanes.width(bits, done);
        int kept = done == 0 ? 0 : -1;
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            for (int quad = 0; quad < count; quad++) {
                int bit = (quad & 7) * width;
                long line = codes + (long) ((quad >> 3) * bits + done + (bit >> 3)) * LINE_BYTES + 4L * lane;
                IntVector.fromMemorySegment(INTS, slab, line, LITTLE_ENDIAN)
                        .lanewise(LSHR, bit & 7)
                        .and(BitPlanes.mask(width))
                        .lanewise(LSHL, done)
                        .or(IntVector.fromArray(INTS, quads, quad * STRIP_ROWS + lane)
                                .and(kept))
                        .intoArray(quads, quad * STRIP_ROWS + lane);
            }
        }
    }

    private void lookUp(int[] quads, int count) {
        ByteVector table = ByteVector.fromArray(BYTES, levels, 0);
        for (int i = 0; i < count; i += LANES) {
            IntVector.fromArray(INTS, quads, i)
                    .reinterpretAsBytes()
                    .selectFrom(table)
                    .reinterpretAsInts()
                    .intoArray(quads, i);
        }
    }

    private static void widen(int[] quads, int count, int groupShift, int centre, int to, Scratch scratch) {
        float[] panel = scratch.panel;
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            for (int quad = 0; quad < count; quad++) {
                int group = ((4 * quad) >> groupShift) * STRIP_ROWS + lane;
                FloatVector scale = FloatVector.fromArray(FLOATS, scratch.scales, group);
                FloatVector base = scale.fma(
                        FloatVector.broadcast(FLOATS, (float) -centre),
                        FloatVector.fromArray(FLOATS, scratch.offsets, group));
                IntVector codes = IntVector.fromArray(INTS, quads, quad * STRIP_ROWS + lane);
                int at = to + 4 * Tiles.ROWS * quad + lane;
                ((FloatVector) codes.and(0xFF).convert(I2F, 0)).fma(scale, base).intoArray(panel, at);
                ((FloatVector) codes.lanewise(LSHR, 8).and(0xFF).convert(I2F, 0))
                        .fma(scale, base)
                        .intoArray(panel, at + Tiles.ROWS);
                ((FloatVector) codes.lanewise(LSHR, 16).and(0xFF).convert(I2F, 0))
                        .fma(scale, base)
                        .intoArray(panel, at + 2 * Tiles.ROWS);
                ((FloatVector) codes.lanewise(LSHR, 24).convert(I2F, 0))
                        .fma(scale, base)
                        .intoArray(panel, at + 3 * Tiles.ROWS);
            }
        }
    }
}
