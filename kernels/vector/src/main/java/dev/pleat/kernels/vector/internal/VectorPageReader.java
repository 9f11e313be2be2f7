package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.INTS;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static jdk.incubator.vector.VectorOperators.ASHR;
import static jdk.incubator.vector.VectorOperators.LSHL;

import dev.pleat.kernels.internal.cpu.PageReader;
import dev.pleat.kernels.internal.cpu.Tiles;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.IntVector;

/** Widens a cache's lines. */
record VectorPageReader(MemorySegment memory) implements PageReader {
    private static final int SIGN_AND_MAGNITUDE = 0x8000_0000 | (0x7FFF << 13);
    private static final float REBIAS = 0x1p112f;

    @Override
    public void halves(int offset, int lines, float[] panel, int row) {
        MemorySegment page = memory;
        for (int lane = 0; lane < STRIP_ROWS; lane += LANES) {
            for (int line = 0; line < lines; line++) {
                IntVector pair = IntVector.fromMemorySegment(
                        INTS, page, offset + 4L * lane + (long) line * LINE_BYTES, LITTLE_ENDIAN);
                int to = 2 * Tiles.ROWS * line + row + lane;
                pair.lanewise(LSHL, 16)
                        .lanewise(ASHR, 3)
                        .and(SIGN_AND_MAGNITUDE)
                        .reinterpretAsFloats()
                        .mul(REBIAS)
                        .intoArray(panel, to);
                pair.lanewise(ASHR, 3)
                        .and(SIGN_AND_MAGNITUDE)
                        .reinterpretAsFloats()
                        .mul(REBIAS)
                        .intoArray(panel, to + Tiles.ROWS);
            }
        }
    }
}
