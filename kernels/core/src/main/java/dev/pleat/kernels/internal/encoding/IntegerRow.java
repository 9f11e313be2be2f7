package dev.pleat.kernels.internal.encoding;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntUnaryOperator;

/**
 * The fields of one row of integers, before packing. Quantizers and readers of foreign formats fill one in; it can be
 * packed, refilled and packed again. Fields are raw bits, as {@link IntegerEncoding} describes them.
 */
public final class IntegerRow {
    private final IntegerEncoding encoding;
    private final int depth;
    private final int[] quads;
    private final int[] scales;
    private final int[] offsets;
    private final int[] factors;

    public IntegerRow(IntegerEncoding encoding, int columns) {
        this.encoding = encoding;
        depth = encoding.depth(columns);
        quads = new int[depth / 4];
        scales = new int[encoding.groups(depth)];
        offsets = new int[scales.length];
        factors = new int[Sizes.divideUp(depth, encoding.blockColumns())];
        Arrays.fill(quads, encoding.centre() * BitPlanes.EACH_BYTE);
    }

    /** Sets the unsigned code of one column. */
    public void code(int column, int code) {
        int shift = 8 * (column & 3);
        quads[column >> 2] = (quads[column >> 2] & ~(0xFF << shift)) | (code << shift);
    }

    /** Sets the unsigned codes of four columns, from a multiple of four, with the first in the lowest byte. */
    public void quad(int column, int codes) {
        quads[column >> 2] = codes;
    }

    public void scale(int group, int field) {
        scales[group] = field;
    }

    /** Sets a group's minimum or zero point. */
    public void offset(int group, int field) {
        offsets[group] = field;
    }

    /** Sets the F16 factors of a block with two-level scales. */
    public void factors(int block, int scale, int minimum) {
        factors[block] = (scale & 0xFFFF) | (minimum << 16);
    }

    public void pack(int[] words) {
        int at = 0;
        int blockColumns = encoding.blockColumns();
        for (int start = 0, block = 0; start < depth; start += blockColumns, block++) {
            int end = Math.min(depth, start + blockColumns);
            int first = start / encoding.groupSize();
            int groups = encoding.groups(end - start);
            int header = encoding.headerWords(groups);
            Arrays.fill(words, at, at + header, 0);
            if (encoding.twoLevel()) {
                words[at] = factors[block];
            }
            putFields(scales, first, groups, encoding.scaleBits(), words, 32 * at + encoding.scalesAt());
            putFields(offsets, first, groups, encoding.offsetBits(), words, 32 * at + encoding.offsetsAt(groups));
            at += header;
            for (int column = start; column < end; column += BitPlanes.UNIT, at += encoding.bits()) {
                BitPlanes.pack(encoding.bits(), quads, column / 4, words, at);
            }
        }
    }

    private static void putFields(int[] fields, int first, int count, int width, int[] words, int bit) {
        for (int i = 0; i < count && width > 0; i++, bit += width) {
            long shifted = (fields[first + i] & ((1L << width) - 1)) << (bit & 31);
            words[bit >> 5] |= (int) shifted;
            if ((bit & 31) + width > 32) {
                words[(bit >> 5) + 1] |= (int) (shifted >>> 32);
            }
        }
    }

    private static int field(int[] words, int bit, int width) {
        int value = words[bit >> 5] >>> (bit & 31);
        if ((bit & 31) + width > 32) {
            value |= words[(bit >> 5) + 1] << -bit;
        }
        return value & (int) ((1L << width) - 1);
    }

    /** The row that {@link #pack} wrote. */
    public static IntegerRow unpack(IntegerEncoding encoding, int columns, int[] words) {
        IntegerRow row = new IntegerRow(encoding, columns);
        for (int start = 0, at = 0; start < row.depth; start += encoding.blockColumns()) {
            int length = Math.min(row.depth - start, encoding.blockColumns());
            int groups = encoding.groups(length);
            row.factors[start / encoding.blockColumns()] = words[at];
            for (int i = 0, group = start / encoding.groupSize(); i < groups; i++, group++) {
                row.scales[group] =
                        field(words, 32 * at + encoding.scalesAt() + i * encoding.scaleBits(), encoding.scaleBits());
                row.offsets[group] = field(
                        words, 32 * at + encoding.offsetsAt(groups) + i * encoding.offsetBits(), encoding.offsetBits());
            }
            for (int quad = 0; quad < length / 4; quad++) {
                int unit = at + encoding.headerWords(groups) + quad / BitPlanes.QUADS * encoding.bits();
                row.quads[start / 4 + quad] = BitPlanes.quad(encoding.bits(), words, unit, quad % BitPlanes.QUADS);
            }
            at += encoding.blockWords(length);
        }
        return row;
    }

    /** Some of the columns, as a row with one-level scales. Each of its groups must draw on one group of this row. */
    IntegerRow gather(IntegerEncoding other, int columns, IntUnaryOperator source) {
        IntegerRow row = new IntegerRow(other, columns);
        for (int column = 0; column < columns; column++) {
            int from = source.applyAsInt(column);
            if (from < depth) {
                row.code(column, (quads[from >> 2] >>> (8 * (from & 3))) & 0xFF);
                if (column % other.groupSize() == 0) {
                    row.scale(column / other.groupSize(), scales[from / encoding.groupSize()]);
                    row.offset(column / other.groupSize(), offsets[from / encoding.groupSize()]);
                }
            }
        }
        return row;
    }

    /**
     * Decodes a row.
     *
     * @param float8 whether the codes are FP8 values
     * @param gap how many other words follow each unit
     */
    static void decode(IntegerEncoding encoding, boolean float8, int gap, int[] words, int columns, float[] values) {
        int depth = encoding.depth(columns);
        for (int start = 0, at = 0; start < depth; start += encoding.blockColumns()) {
            int length = Math.min(depth - start, encoding.blockColumns());
            decodeBlock(encoding, float8, gap, words, at, length, values, start);
            at += encoding.blockWords(length) + length / BitPlanes.UNIT * gap;
        }
        Arrays.fill(values, columns, depth, 0);
    }

    private static void decodeBlock(
            IntegerEncoding encoding,
            boolean float8,
            int gap,
            int[] words,
            int at,
            int length,
            float[] values,
            int to) {
        int groups = encoding.groups(length);
        int codesAt = at + encoding.headerWords(groups);
        List<Integer> codebook = encoding.codebook();
        for (int group = 0; group < groups; group++) {
            int scaleField =
                    field(words, 32 * at + encoding.scalesAt() + group * encoding.scaleBits(), encoding.scaleBits());
            int offsetField = field(
                    words, 32 * at + encoding.offsetsAt(groups) + group * encoding.offsetBits(), encoding.offsetBits());
            float scale = encoding.twoLevel()
                    ? Half.toFloat(words[at]) * (scaleField - encoding.subScaleBias())
                    : encoding.scaleType().toFloat(scaleField);
            float minimum = 0;
            int zero = encoding.offset() == IntegerEncoding.Offset.NONE ? encoding.centre() : offsetField;
            if (encoding.offset() == IntegerEncoding.Offset.MINIMUM) {
                zero = 0;
                minimum = encoding.twoLevel()
                        ? -Half.toFloat(words[at] >>> 16) * offsetField
                        : encoding.scaleType().toFloat(offsetField);
            }
            int end = Math.min(length, (group + 1) * encoding.groupSize());
            for (int k = group * encoding.groupSize(); k < end; k += 4) {
                int unit = codesAt + k / BitPlanes.UNIT * (encoding.bits() + gap);
                int codes = BitPlanes.quad(encoding.bits(), words, unit, k / 4 % BitPlanes.QUADS);
                for (int i = 0; i < 4; i++, codes >>>= 8) {
                    int level = codebook.isEmpty() ? (codes & 0xFF) - zero : codebook.get(codes & 0xFF);
                    values[to + k + i] = scale * (float8 ? Float8Encoding.toFloat(codes & 0xFF) : level) + minimum;
                }
            }
        }
    }
}
