package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.encoding.FloatEncoding;

/** Rows that are little-endian arrays of floats. */
public record FloatRows(FloatEncoding encoding) implements RowFormat {
    @Override
    public long bytes(long columns) {
        return columns * encoding.bits() / 8;
    }

    @Override
    public Repacker repacker(int columns) {
        int length = (int) bytes(columns);
        return (bytes, at, words) -> {
            for (int i = 0; i < length / 4; i++) {
                words[i] = bytes.getInt(at + 4 * i);
            }
            if (length % 4 != 0) {
                words[length / 4] = bytes.getChar(at + length - 2);
            }
            return finite(words);
        };
    }

    /** Adding one to an exponent of all ones, and to no other, carries into the sign bit. */
    private boolean finite(int[] words) {
        int exponents = switch (encoding) {
            case F32 -> 0x7F80_0000;
            case F16 -> 0x7C00_7C00;
            case BF16 -> 0x7F80_7F80;
        };
        int ones = exponents & ~(exponents << 1);
        int signs = (exponents << 1) & ~exponents;
        int carries = 0;
        for (int word : words) {
            carries |= (word & exponents) + ones;
        }
        return (carries & signs) == 0;
    }
}
