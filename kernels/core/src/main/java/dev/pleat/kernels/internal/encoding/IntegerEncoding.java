package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/**
 * Codes of 2 to 8 bits, with a scale for each group of columns.
 *
 * <p>A row is a run of <em>spans</em>, the last of which may be shorter. A span is a header, and then its codes as
 * {@link BitPlanes} lays them out. The header has a field for each of the span's groups, lowest bits first: the scale,
 * and above it any offset. With two levels, a word with the F16 scale and minimum factors comes before each
 * {@linkplain #blockColumns block} of spans.
 *
 * <p>A header is nearly always one word. Kernels read headers and codes with different instructions, and a longer gap in
 * the codes stops the processor's prefetcher: four words of scales ahead of 256 columns cost a third of the speed.
 *
 * @param groupSize 16, or a multiple of 32
 * @param scaleType the type of the scales and minimums, or with two levels of their factors
 * @param subScaleBits 0 for one level. Otherwise a group's scale and minimum are integers of this width, times the
 *     block's factors. The scale is unsigned with a minimum, and otherwise biased by half its range.
 * @param codebook empty, or the 16 signed bytes that 4-bit codes stand for
 */
public record IntegerEncoding(
        int bits, int groupSize, FloatEncoding scaleType, int subScaleBits, Offset offset, List<Integer> codebook)
        implements Encoding {
    /** The columns of a block, unless a group does not divide it. */
    public static final int BLOCK_COLUMNS = 256;

    /** Where zero lies among the codes. */
    public enum Offset {
        /** scale × (code − 2^(bits − 1)), or scale × codebook[code]. */
        NONE,
        /** scale × code + minimum. With two levels the minimum is subtracted. */
        MINIMUM,
        /** scale × (code − zero point), with a zero point of eight bits. */
        ZERO_POINT
    }

    public IntegerEncoding {
        codebook = Collections.unmodifiableList(new ArrayList<>(codebook));
        require(bits >= 2 && bits <= 8, "integers have 2 to 8 bits, not " + bits);
        require(
                groupSize == 16 || (groupSize > 0 && groupSize <= Packed.MAX_COLUMNS && groupSize % 32 == 0),
                "a group has 16 columns or a multiple of 32, not " + groupSize);
        require(subScaleBits >= 0 && subScaleBits <= 8, "sub-scales have at most 8 bits, not " + subScaleBits);
        require(
                subScaleBits == 0 || (scaleType == FloatEncoding.F16 && offset != Offset.ZERO_POINT),
                "two-level scales take f16 factors and no zero point");
        require(
                codebook.isEmpty()
                        || (bits == 4
                                && offset == Offset.NONE
                                && codebook.size() == 16
                                && codebook.stream().allMatch(level -> level == level.byteValue())),
                "a codebook is 16 signed bytes, for 4-bit codes without an offset");
    }

    /** One F16 scale for each group and no offset, like GGUF's Q4_0 and Q8_0. */
    public static IntegerEncoding symmetric(int bits, int groupSize) {
        return oneLevel(bits, groupSize, FloatEncoding.F16, Offset.NONE);
    }

    /** Four bits on the levels of GGUF's IQ4_NL, which lie closer together near zero. */
    public static IntegerEncoding nonLinear(int groupSize) {
        List<Integer> levels = Arrays.asList(-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113);
        return new IntegerEncoding(4, groupSize, FloatEncoding.F16, 0, Offset.NONE, levels);
    }

    public static IntegerEncoding oneLevel(int bits, int groupSize, FloatEncoding scaleType, Offset offset) {
        return new IntegerEncoding(bits, groupSize, scaleType, 0, offset, Collections.emptyList());
    }

    private static void require(boolean condition, String rule) {
        if (!condition) {
            throw new PleatException("Unsupported integer encoding: " + rule + ".");
        }
    }

    public boolean twoLevel() {
        return subScaleBits > 0;
    }

    /** The code that stands for zero when there is no offset. */
    public int centre() {
        return 1 << (bits - 1);
    }

    public int blockColumns() {
        return BLOCK_COLUMNS % groupSize == 0 ? BLOCK_COLUMNS : groupSize;
    }

    public int groups(int depth) {
        return Sizes.divideUp(depth, groupSize);
    }

    public int scaleBits() {
        return twoLevel() ? subScaleBits : scaleType.bits();
    }

    public int offsetBits() {
        return switch (offset) {
            case NONE -> 0;
            case MINIMUM -> scaleBits();
            case ZERO_POINT -> 8;
        };
    }

    /** What a stored sub-scale exceeds its value by. */
    public int subScaleBias() {
        return offset == Offset.NONE ? 1 << (subScaleBits - 1) : 0;
    }

    /** The bits of a group's scale and offset, padded to a power of two. */
    public int fieldBits() {
        return Integer.highestOneBit(2 * (scaleBits() + offsetBits()) - 1);
    }

    /** The columns whose fields fill a word, but at least a unit and at most a block. */
    public int spanColumns() {
        return Math.max(BitPlanes.UNIT, Math.min(blockColumns(), Math.max(1, 32 / fieldBits()) * groupSize));
    }

    /** The words of a span's header. */
    public int spanWords() {
        return Sizes.divideUp(groups(spanColumns()) * fieldBits(), 32);
    }

    boolean hasFactorsAt(int column) {
        return twoLevel() && column % blockColumns() == 0;
    }

    /** The words of all the headers and factors that the first {@code depth} columns need. */
    int headerWords(int depth) {
        return Sizes.divideUp(depth, spanColumns()) * spanWords()
                + (twoLevel() ? Sizes.divideUp(depth, blockColumns()) : 0);
    }

    @Override
    public int depth(int columns) {
        return Sizes.roundUp(columns, BitPlanes.UNIT);
    }

    @Override
    public int words(int columns) {
        int depth = depth(columns);
        return headerWords(depth) + depth / BitPlanes.UNIT * bits;
    }

    @Override
    public void decode(int[] words, int columns, float[] values) {
        IntegerDecoder.decode(this, false, 0, words, columns, values);
    }

    @Override
    public void encode(float[] values, int columns, int[] words) {
        Rounding.toNearest(this, values, columns).pack(words);
    }

    @Override
    public String toString() {
        return "int" + bits + "/" + groupSize
                + (offset == Offset.MINIMUM ? "+min" : offset == Offset.ZERO_POINT ? "+zero" : "")
                + (codebook.isEmpty() ? "" : "+codebook")
                + (twoLevel()
                        ? " scales:" + subScaleBits
                        : scaleType == FloatEncoding.F16 ? "" : " scales:" + scaleType);
    }
}
