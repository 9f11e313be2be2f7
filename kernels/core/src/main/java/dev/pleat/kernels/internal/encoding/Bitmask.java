package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;

/**
 * Unstructured sparsity. A row's words are those of the dense encoding, but a strip stores only the values that are not
 * zero, with a bit for each place. {@link MaskedStrips} describes how.
 */
public record Bitmask(Encoding dense) implements Encoding {
    public Bitmask {
        if (!takes(dense)) {
            throw new PleatException("A bitmask goes over floats, or over 4 or 8 bits with no offset and groups that"
                    + " divide " + IntegerEncoding.BLOCK_COLUMNS + ", not over " + dense + ".");
        }
    }

    public static boolean takes(Encoding dense) {
        IntegerEncoding codes = Geometry.of(dense).codes();
        return dense.equals(dense.dense())
                && (codes == null
                        || ((codes.bits() == 4 || codes.bits() == 8)
                                && codes.offset() == IntegerEncoding.Offset.NONE
                                && codes.codebook().isEmpty()
                                && codes.blockColumns() == IntegerEncoding.BLOCK_COLUMNS));
    }

    /** A dense word of zeros. Values are stored exclusive-or this, so that what is absent is zero bits. */
    public int zeroWord() {
        return !(dense instanceof IntegerEncoding integers) ? 0 : integers.bits() == 4 ? 0x8888_8888 : 0x8080_8080;
    }

    @Override
    public int depth(int columns) {
        return dense.depth(columns);
    }

    @Override
    public int words(int columns) {
        return dense.words(columns);
    }

    @Override
    public void decode(int[] words, int columns, float[] row) {
        dense.decode(words, columns, row);
    }

    @Override
    public void encode(float[] row, int columns, int[] words) {
        dense.encode(row, columns, words);
    }

    @Override
    public String toString() {
        return "sparse " + dense;
    }
}
