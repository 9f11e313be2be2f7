package dev.pleat.kernels.internal.encoding;

/**
 * How one row of a matrix is stored as 32-bit words. {@link Packed} interleaves the words of 16 rows, so an encoding
 * need only describe one. Words of zero bits decode to zeros. {@code toString} gives the name that users see.
 */
public sealed interface Encoding permits FloatEncoding, Float8Encoding, IntegerEncoding, TwoOfFour, Bitmask {
    /** Every encoding pads its columns to a divisor of this. */
    int MOST_PADDING = 64;

    /** The dense encoding of the values that are stored, which is this one unless it is sparse. */
    default Encoding dense() {
        return this;
    }

    /** The column count after padding with zeros. */
    int depth(int columns);

    /** The number of words in a row. */
    int words(int columns);

    /** Writes the {@link #depth} values that {@code words} hold. */
    void decode(int[] words, int columns, float[] values);

    /** Rounds each of the first {@code columns} values to the nearest that can be stored, and fills {@code words}. */
    void encode(float[] values, int columns, int[] words);
}
