package dev.pleat.kernels.internal.encoding;

import java.util.Arrays;

/** Turns a row of integers or FP8 values into floats, allocating nothing. */
final class IntegerDecoder {
    private IntegerDecoder() {}

    /**
     * Writes the row's padded columns.
     *
     * @param float8 whether the codes are FP8 values
     * @param gap how many other words come before each unit
     */
    static void decode(IntegerEncoding encoding, boolean float8, int gap, int[] words, int columns, float[] values) {
        int depth = encoding.depth(columns);
        int span = encoding.spanColumns();
        int factors = 0;
        for (int start = 0, at = 0; start < depth; start += span) {
            if (encoding.hasFactorsAt(start)) {
                factors = words[at++];
            }
            int end = Math.min(depth, start + span);
            int header = at;
            at += encoding.spanWords();
            for (int column = start; column < end; column += BitPlanes.UNIT, at += encoding.bits() + gap) {
                unpackUnit(encoding.bits(), words, at + gap, values, column);
            }
            for (int from = start, bit = 32 * header;
                    from < end;
                    from += encoding.groupSize(), bit += encoding.fieldBits()) {
                int scale = IntegerRow.field(words, bit, encoding.scaleBits());
                int offset = IntegerRow.field(words, bit + encoding.scaleBits(), encoding.offsetBits());
                scaleGroup(
                        encoding,
                        float8,
                        factors,
                        scale,
                        offset,
                        values,
                        from,
                        Math.min(end, from + encoding.groupSize()));
            }
        }
        Arrays.fill(values, columns, depth, 0);
    }

    private static void unpackUnit(int bits, int[] words, int at, float[] codes, int to) {
        for (int quad = 0; quad < BitPlanes.QUADS; quad++, to += 4) {
            int bytes = BitPlanes.quad(bits, words, at, quad);
            codes[to] = bytes & 0xFF;
            codes[to + 1] = (bytes >>> 8) & 0xFF;
            codes[to + 2] = (bytes >>> 16) & 0xFF;
            codes[to + 3] = bytes >>> 24;
        }
    }

    private static void scaleGroup(
            IntegerEncoding encoding,
            boolean float8,
            int factors,
            int scaleField,
            int offsetField,
            float[] values,
            int from,
            int to) {
        float scale = encoding.twoLevel()
                ? Half.toFloat(factors) * (scaleField - encoding.subScaleBias())
                : encoding.scaleType().toFloat(scaleField);
        float zero = encoding.offset() == IntegerEncoding.Offset.NONE ? encoding.centre() : offsetField;
        float minimum = 0;
        if (encoding.offset() == IntegerEncoding.Offset.MINIMUM) {
            zero = 0;
            minimum = encoding.twoLevel()
                    ? -Half.toFloat(factors >>> 16) * offsetField
                    : encoding.scaleType().toFloat(offsetField);
        } else if (float8 || !encoding.codebook().isEmpty()) {
            zero = 0;
            for (int k = from; k < to; k++) {
                values[k] = float8
                        ? Float8Encoding.toFloat((int) values[k])
                        : encoding.codebook().get((int) values[k]);
            }
        }
        for (int k = from; k < to; k++) {
            values[k] = scale * (values[k] - zero) + minimum;
        }
    }
}
