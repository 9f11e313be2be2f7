package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.util.Arrays;

/** A {@link PageKernel} that decodes the cache into panels, and multiplies those. */
public record PanelPages(Reader reader, Tiles tiles) implements PageKernel {
    /** Decodes one strip. */
    public interface Reader {
        /** Each field of each line gives a column of 16 rows, from the panel's {@code row} on. */
        void read(CacheEncoding encoding, int offset, int lines, Scratch scratch, int row);
    }

    @Override
    public void multiply(
            Strips layout,
            int offset,
            int strips,
            int depth,
            float[] input,
            float[] sums,
            int at,
            int queries,
            Scratch scratch) {
        for (int query = 0; query < queries && !layout.accumulate(); query++) {
            Arrays.fill(sums, at + query * Tiles.STRIDE, at + query * Tiles.STRIDE + POSITIONS, 0);
        }
        int lines = Sizes.divideUp(depth * layout.encoding().bits(), 32);
        for (int row = 0; row < strips * STRIP_ROWS; row += Tiles.ROWS) {
            for (int half = 0; half < Math.min(Tiles.ROWS, strips * STRIP_ROWS - row); half += STRIP_ROWS) {
                reader.read(
                        layout.encoding(), offset + (row + half) / STRIP_ROWS * layout.bytes(), lines, scratch, half);
            }
            tiles.accumulate(scratch, depth, input, at, queries, sums, at + row);
        }
    }
}
