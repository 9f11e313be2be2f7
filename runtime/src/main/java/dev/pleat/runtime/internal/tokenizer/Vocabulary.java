package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.text.Excerpt;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Random;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A model's tokens and their ids, in a few flat arrays: as strings in a map they would take five times the memory. */
final class Vocabulary {
    private static final int MAX_TOKENS = 1 << 21;
    private static final int MAX_CHARACTERS = 1 << 24;
    private static final int NEIGHBOUR_BITS = 21;

    /** Odd, and unknown to whoever wrote the file, so that no file can make its tokens collide. */
    static final long HASH_MULTIPLIER = new Random().nextLong() | 1;

    /** Token {@code id} is {@code characters[starts[id]..ends[id])}; a start of -1 marks an id with no token. */
    private final char[] characters;

    private final int[] starts;
    private final int[] ends;

    /** An open-addressed table of id + 1, by the hash of the token. */
    private final int[] slots;

    /** The hashes of all pairs of characters that are neighbours inside a token. */
    private final BitSet neighbours = new BitSet(1 << NEIGHBOUR_BITS);

    private int distinctTokens;

    static final class Builder {
        private char[] characters = new char[1024];
        private int length;
        private final IntList ids = new IntList();
        private final IntList ends = new IntList();
        private int size;

        void add(String token, int id) {
            if (id < 0) {
                throw Refusal.damaged("the token " + Excerpt.of(token) + " has the negative id " + id);
            }
            if (id >= MAX_TOKENS || ids.size() == MAX_TOKENS || token.length() > MAX_CHARACTERS - length) {
                throw Refusal.unsupported(
                        "a vocabulary of more than " + MAX_TOKENS + " ids or " + MAX_CHARACTERS + " characters");
            }
            if (length + token.length() > characters.length) {
                characters = Arrays.copyOf(characters, (length + token.length()) * 3 / 2);
            }
            token.getChars(0, token.length(), characters, length);
            length += token.length();
            ids.add(id);
            ends.add(length);
            size = Math.max(size, id + 1);
        }

        Vocabulary build() {
            return new Vocabulary(this);
        }
    }

    private Vocabulary(Builder builder) {
        characters = Arrays.copyOf(builder.characters, builder.length);
        starts = new int[builder.size];
        ends = new int[builder.size];
        slots = new int[tableSize(builder.ids.size())];
        Arrays.fill(starts, -1);
        for (int entry = 0; entry < builder.ids.size(); entry++) {
            int id = builder.ids.get(entry);
            if (starts[id] >= 0) {
                throw Refusal.damaged("two tokens have the id " + id);
            }
            starts[id] = entry == 0 ? 0 : builder.ends.get(entry - 1);
            ends[id] = builder.ends.get(entry);
            index(id);
        }
    }

    /** A power of two that {@code entries} fill to at most two thirds. */
    static int tableSize(int entries) {
        return Integer.highestOneBit(entries + entries / 2 + 1) * 2;
    }

    /** Of two tokens spelled alike, the later is the one that text encodes to. */
    private void index(int id) {
        int slot = slotOf(characters, starts[id], ends[id]);
        if (slots[slot] == 0) {
            distinctTokens++;
        }
        slots[slot] = id + 1;
        for (int i = starts[id] + 1; i < ends[id]; i++) {
            neighbours.set(pairHash(characters[i - 1], characters[i]));
        }
    }

    /** One more than the largest id. */
    int size() {
        return starts.length;
    }

    /** The characters in its longest token. */
    int longest() {
        return IntStream.range(0, size())
                .map(id -> starts[id] < 0 ? 0 : ends[id] - starts[id])
                .max()
                .orElse(0);
    }

    int distinctTokens() {
        return distinctTokens;
    }

    @Nullable
    String tokenOf(int id) {
        boolean present = id >= 0 && id < starts.length && starts[id] >= 0;
        return present ? new String(characters, starts[id], ends[id] - starts[id]) : null;
    }

    /** The id of {@code token}, or -1. */
    int idOf(String token) {
        return idOf(token.toCharArray(), 0, token.length());
    }

    /** The id of the token spelled {@code text[from..to)}, or -1. */
    int idOf(char[] text, int from, int to) {
        return slots[slotOf(text, from, to)] - 1;
    }

    /** False only if no token has these two characters side by side, so that no merge can join them. */
    boolean mayBeNeighbours(char left, char right) {
        return neighbours.get(pairHash(left, right));
    }

    /** False only if no token has the end of {@code left} directly before the start of {@code right}. */
    boolean mayJoin(int left, int right) {
        return starts[left] == ends[left]
                || starts[right] == ends[right]
                || mayBeNeighbours(characters[ends[left] - 1], characters[starts[right]]);
    }

    /** The slot that holds this token, or the empty one where it belongs. */
    private int slotOf(char[] text, int from, int to) {
        long hash = 1;
        for (int i = from; i < to; i++) {
            hash = (hash ^ (hash >>> 32) ^ text[i]) * HASH_MULTIPLIER;
        }
        int slot = firstSlot(hash, slots.length);
        while (slots[slot] != 0 && !spells(slots[slot] - 1, text, from, to)) {
            slot = (slot + 1) & (slots.length - 1);
        }
        return slot;
    }

    /** Spreads a product of {@link #HASH_MULTIPLIER} evenly over a table, however poor a multiplier was drawn. */
    static int firstSlot(long hash, int tableSize) {
        return (int) (((hash ^ (hash >>> 32)) * 0x9E3779B97F4A7C15L) >>> 32) & (tableSize - 1);
    }

    private boolean spells(int id, char[] text, int from, int to) {
        if (ends[id] - starts[id] != to - from) {
            return false;
        }
        for (int i = from, j = starts[id]; i < to; i++, j++) {
            if (text[i] != characters[j]) {
                return false;
            }
        }
        return true;
    }

    private static int pairHash(char left, char right) {
        return (((left << 16) | right) * 0x9E3779B1) >>> (32 - NEIGHBOUR_BITS);
    }
}
