package dev.pleat.fuzz;

import java.util.Arrays;
import java.util.List;

/** A fuzzer's bytes, read as a series of decisions. Past their end every decision is the first. */
final class Choices {
    /** Numbers at which a size, a count or an index tends to go wrong. */
    private static final long[] EDGES = {
        0,
        1,
        -1,
        2,
        3,
        4,
        7,
        8,
        15,
        16,
        17,
        31,
        32,
        33,
        64,
        255,
        256,
        257,
        4096,
        65_535,
        65_536,
        1 << 20,
        1 << 24,
        1 << 28,
        1 << 30,
        Integer.MAX_VALUE - 1,
        Integer.MAX_VALUE,
        Integer.MIN_VALUE,
        1L << 32,
        1L << 48,
        Long.MAX_VALUE,
        Long.MIN_VALUE
    };

    private final byte[] bytes;
    private int at;

    Choices(byte[] bytes) {
        this.bytes = bytes;
    }

    boolean remain() {
        return at < bytes.length;
    }

    int below(int bound) {
        long value = 0;
        for (long range = 1; range < bound; range <<= 8) {
            value = value << 8 | (remain() ? bytes[at++] & 0xFF : 0);
        }
        return (int) (value % Math.max(1, bound));
    }

    <T> T among(List<T> options) {
        return options.get(below(options.size()));
    }

    /** An edge, or a neighbour of the number that was there. */
    long insteadOf(long old) {
        return switch (below(8)) {
            case 0 -> old + 1;
            case 1 -> old - 1;
            case 2 -> old * 2;
            case 3 -> old / 2;
            default -> EDGES[below(EDGES.length)];
        };
    }

    /** Up to 16 of the fuzzer's own bytes. */
    byte[] literal() {
        int length = 1 + below(16);
        int from = at;
        at = Math.min(bytes.length, at + length);
        return Arrays.copyOfRange(bytes, from, at);
    }
}
