package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;
import java.util.Arrays;
import java.util.Locale;

/** Floats in column order, the first in a word's lowest bits: the bytes of a little-endian array, padded. */
public enum FloatEncoding implements Encoding {
    F32(32),
    F16(16),
    BF16(16);

    private final int bits;

    FloatEncoding(int bits) {
        this.bits = bits;
    }

    public int bits() {
        return bits;
    }

    /** The value of the low {@link #bits} bits of {@code field}. */
    public float toFloat(int field) {
        return switch (this) {
            case F32 -> Float.intBitsToFloat(field);
            case F16 -> Half.toFloat(field);
            case BF16 -> Float.intBitsToFloat(field << 16);
        };
    }

    /** The bits of the nearest value, ties to even. */
    public int fromFloat(float value) {
        int raw = Float.floatToIntBits(value);
        return switch (this) {
            case F32 -> raw;
            case F16 -> Half.fromFloat(value);
            case BF16 -> (raw + 0x7FFF + ((raw >>> 16) & 1)) >>> 16;
        };
    }

    @Override
    public int depth(int columns) {
        return Sizes.roundUp(columns, 8);
    }

    @Override
    public int words(int columns) {
        return depth(columns) / (32 / bits);
    }

    @Override
    public void decode(int[] words, int columns, float[] values) {
        for (int k = 0, depth = depth(columns); k < depth; k++) {
            values[k] = toFloat(bits == 32 ? words[k] : words[k >> 1] >>> (16 * (k & 1)));
        }
    }

    @Override
    public void encode(float[] values, int columns, int[] words) {
        Arrays.fill(words, 0, words(columns), 0);
        for (int k = 0; k < columns; k++) {
            int field = fromFloat(values[k]);
            if (!Float.isFinite(toFloat(field))) {
                throw new PleatException("The weight " + values[k] + " cannot be stored as " + this + ".");
            }
            words[bits == 32 ? k : k >> 1] |= field << (bits * (k & 1));
        }
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
