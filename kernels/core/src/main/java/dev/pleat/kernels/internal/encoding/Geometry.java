package dev.pleat.kernels.internal.encoding;

import org.jspecify.annotations.Nullable;

/**
 * How an encoding's row is cut up: into blocks, and those into units of values, some of which follow a header.
 *
 * @param codes how integers or FP8 values lie, or null if the values are plain floats
 * @param floats the type of those floats, or of the codes' scales
 * @param twoOfFour whether each unit's values follow their positions
 */
public record Geometry(@Nullable IntegerEncoding codes, FloatEncoding floats, boolean twoOfFour) {
    public static Geometry of(Encoding encoding) {
        Encoding values = encoding.dense();
        boolean twoOfFour = encoding instanceof TwoOfFour;
        if (values instanceof FloatEncoding floats) {
            return new Geometry(null, floats, twoOfFour);
        }
        IntegerEncoding codes = values instanceof Float8Encoding float8 ? float8.codes() : (IntegerEncoding) values;
        return new Geometry(codes, codes.scaleType(), twoOfFour);
    }

    public int valueBits() {
        return codes == null ? floats.bits() : codes.bits();
    }

    public int unitValues() {
        return codes == null && !twoOfFour ? 8 : BitPlanes.UNIT;
    }

    public int unitColumns() {
        return twoOfFour ? 2 * unitValues() : unitValues();
    }

    /** The words of a unit's values. */
    public int valueWords() {
        return unitValues() * valueBits() / 32;
    }

    public int unitWords() {
        return valueWords() + (twoOfFour ? TwoOfFour.POSITION_WORDS : 0);
    }

    public int units(int columns) {
        return Sizes.divideUp(columns, unitColumns());
    }

    public int blockUnits() {
        return (codes == null ? IntegerEncoding.BLOCK_COLUMNS : codes.blockColumns()) / unitValues();
    }

    public int blockWords() {
        return headerWords(blockUnits()) + blockUnits() * unitWords();
    }

    /** The word at which a unit starts. */
    public int unitAt(int unit) {
        return headerWords(unit + 1) + unit * unitWords();
    }

    /** The words of header that lie just before a unit. */
    int headerBefore(int unit) {
        return headerWords(unit + 1) - headerWords(unit);
    }

    private int headerWords(int units) {
        return codes == null ? 0 : codes.headerWords(units * unitValues());
    }
}
