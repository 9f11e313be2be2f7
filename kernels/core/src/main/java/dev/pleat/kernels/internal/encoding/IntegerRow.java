package dev.pleat.kernels.internal.encoding;

import java.util.Arrays;
import java.util.List;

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

    static void decode(IntegerEncoding encoding, int[] words, int columns, float[] values) {
        int depth = encoding.depth(columns);
        for (int start = 0, at = 0; start < depth; start += encoding.blockColumns()) {
            int length = Math.min(depth - start, encoding.blockColumns());
            decodeBlock(encoding, words, at, length, values, start);
            at += encoding.blockWords(length);
        }
        Arrays.fill(values, columns, depth, 0);
    }

    private static void decodeBlock(IntegerEncoding encoding, int[] words, int at, int length, float[] values, int to) {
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
                int unit = codesAt + k / BitPlanes.UNIT * encoding.bits();
                int codes = BitPlanes.quad(encoding.bits(), words, unit, k / 4 % BitPlanes.QUADS);
                for (int i = 0; i < 4; i++, codes >>>= 8) {
                    int level = codebook.isEmpty() ? (codes & 0xFF) - zero : codebook.get(codes & 0xFF);
                    values[to + k + i] = scale * level + minimum;
                }
            }
        }
    }
}
