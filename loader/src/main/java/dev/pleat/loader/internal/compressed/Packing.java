package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.Sizes;
import java.util.function.IntUnaryOperator;

/**
 * Unsigned fields in 32-bit words, lowest bits first.
 *
 * @param gapless whether a field may run on into the next word, or a word's spare bits are padding
 */
record Packing(int bits, boolean gapless) {
    int words(int count) {
        return gapless ? (int) (((long) count * bits + 31) / 32) : Sizes.divideUp(count, 32 / bits);
    }

    /** Rows of words as rows of the fields in them. */
    Fields unpack(Fields packed) {
        return (row, fields) -> {
            int[] words = new int[words(fields.length)];
            packed.read(row, words);
            long held = 0;
            for (int i = 0, next = 0, count = 0; i < fields.length; i++, held >>>= bits, count -= bits) {
                if (count < bits) {
                    long word = words[next++] & 0xFFFF_FFFFL;
                    held = gapless ? held | (word << count) : word;
                    count = gapless ? count + 32 : 32;
                }
                fields[i] = (int) held & ((1 << bits) - 1);
            }
        };
    }

    /** Field {@code index} of a run of words. */
    int field(IntUnaryOperator words, int index) {
        long bit = gapless ? (long) index * bits : 32L * (index / (32 / bits)) + (long) (index % (32 / bits)) * bits;
        int word = (int) (bit >> 5);
        int shift = (int) bit & 31;
        int value = words.applyAsInt(word) >>> shift;
        if (shift + bits > 32) {
            value |= words.applyAsInt(word + 1) << (32 - shift);
        }
        return value & ((1 << bits) - 1);
    }
}
