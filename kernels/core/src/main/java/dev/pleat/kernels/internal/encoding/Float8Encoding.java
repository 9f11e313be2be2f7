package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;

/** E4M3 floats of one byte, times a scale for each group of columns. They lie as 8-bit integer codes do. */
public record Float8Encoding(IntegerEncoding codes) implements Encoding {
    public static final float LARGEST = 448;

    private static final float[] LEVELS = new float[256];

    static {
        for (int code = 0; code < 128; code++) {
            LEVELS[code] = code < 8 ? Math.scalb((float) code, -9) : Math.scalb(8f + (code & 7), (code >> 3) - 10);
            LEVELS[code + 128] = -LEVELS[code];
        }
    }

    public Float8Encoding {
        if (!codes.equals(
                IntegerEncoding.oneLevel(8, codes.groupSize(), codes.scaleType(), IntegerEncoding.Offset.NONE))) {
            throw new PleatException("FP8 values take one plain scale for each group, not those of " + codes + ".");
        }
    }

    public static Float8Encoding of(int groupSize, FloatEncoding scaleType) {
        return new Float8Encoding(IntegerEncoding.oneLevel(8, groupSize, scaleType, IntegerEncoding.Offset.NONE));
    }

    /** The value of a code. The two that mean NaN, 0x7F and 0xFF, must not be stored. */
    public static float toFloat(int code) {
        return LEVELS[code];
    }

    /** The code of the nearest value, ties to even. */
    public static int fromFloat(float value) {
        float size = Math.min(Math.abs(value), LARGEST);
        int bits = Float.floatToRawIntBits(size);
        int code = size < 0x1p-6f
                ? (int) Math.rint(size * 0x1p9f)
                : (bits - ((127 - 7) << 23) + 0x7_FFFF + ((bits >>> 20) & 1)) >>> 20;
        return value < 0 ? code | 0x80 : code;
    }

    @Override
    public int depth(int columns) {
        return codes.depth(columns);
    }

    @Override
    public int words(int columns) {
        return codes.words(columns);
    }

    @Override
    public void decode(int[] words, int columns, float[] values) {
        IntegerDecoder.decode(codes, true, 0, words, columns, values);
    }

    @Override
    public void encode(float[] values, int columns, int[] words) {
        Rounding.toFloat8(codes, values, columns).pack(words);
    }

    @Override
    public String toString() {
        return codes.toString().replace("int8", "fp8");
    }
}
