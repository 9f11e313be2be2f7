package dev.pleat.kernels.internal.encoding;

import java.util.Arrays;
import java.util.function.IntUnaryOperator;

/**
 * The fields of one row of integers, before packing. Quantizers and readers of foreign formats fill one in; it can be
 * packed, refilled and packed again. Fields are raw bits, as {@link IntegerEncoding} describes them.
 */
public final class IntegerRow {
    private static final int UNIT = BitPlanes.UNIT;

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
        int span = encoding.spanColumns();
        int fieldBits = encoding.fieldBits();
        for (int start = 0, at = 0, group = 0; start < depth; start += span) {
            if (encoding.hasFactorsAt(start)) {
                words[at++] = factors[start / encoding.blockColumns()];
            }
            int end = Math.min(depth, start + span);
            int bit = 32 * at;
            for (int i = encoding.spanWords(); i > 0; i--) {
                words[at++] = 0;
            }
            for (; group * encoding.groupSize() < end; group++, bit += fieldBits) {
                putField(words, bit, encoding.scaleBits(), scales[group]);
                putField(words, bit + encoding.scaleBits(), encoding.offsetBits(), offsets[group]);
            }
            for (int column = start; column < end; column += UNIT, at += encoding.bits()) {
                BitPlanes.pack(encoding.bits(), quads, column / 4, words, at);
            }
        }
    }

    /** The row that {@link #pack} wrote. */
    public static IntegerRow unpack(IntegerEncoding encoding, int columns, int[] words) {
        IntegerRow row = new IntegerRow(encoding, columns);
        for (int start = 0, at = 0, group = 0; start < row.depth; start += encoding.spanColumns()) {
            if (encoding.hasFactorsAt(start)) {
                row.factors[start / encoding.blockColumns()] = words[at++];
            }
            int end = Math.min(row.depth, start + encoding.spanColumns());
            for (int bit = 32 * at; group * encoding.groupSize() < end; group++, bit += encoding.fieldBits()) {
                row.scales[group] = field(words, bit, encoding.scaleBits());
                row.offsets[group] = field(words, bit + encoding.scaleBits(), encoding.offsetBits());
            }
            at += encoding.spanWords();
            for (int column = start; column < end; column += UNIT, at += encoding.bits()) {
                for (int quad = 0; quad < BitPlanes.QUADS; quad++) {
                    row.quads[column / 4 + quad] = BitPlanes.quad(encoding.bits(), words, at, quad);
                }
            }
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

    private static void putField(int[] words, int bit, int width, int field) {
        if (width > 0) {
            words[bit >> 5] |= (field & (-1 >>> -width)) << bit;
        }
    }

    static int field(int[] words, int bit, int width) {
        return width == 0 ? 0 : (words[bit >> 5] >>> bit) & (-1 >>> -width);
    }
}
