package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.text.Excerpt;
import java.util.function.BiConsumer;

/** BPE's merges: which pairs of tokens join, in what order, and into what. */
final class MergeTable {
    private static final int MAX_MERGES = 1 << 22;

    /** Left, right and result, for each rank in turn. */
    private final int[] merges;

    /** An open-addressed table of rank + 1, by the hash of the pair. */
    private final int[] slots;

    /** Takes merges in order of rank. */
    static final class Builder {
        private final Vocabulary vocabulary;
        private final IntList merges = new IntList();

        Builder(Vocabulary vocabulary) {
            this.vocabulary = vocabulary;
        }

        void add(String left, String right) {
            checkCount(merges.size() / 3);
            char[] joined = new char[left.length() + right.length()];
            left.getChars(0, left.length(), joined, 0);
            right.getChars(0, right.length(), joined, left.length());
            merges.add(require(joined, 0, left.length()));
            merges.add(require(joined, left.length(), joined.length));
            merges.add(require(joined, 0, joined.length));
        }

        private int require(char[] text, int from, int to) {
            int id = vocabulary.idOf(text, from, to);
            if (id < 0) {
                String token = Excerpt.of(new String(text, from, to - from));
                throw Refusal.damaged("a merge needs the token " + token + ", which is not in the vocabulary");
            }
            return id;
        }

        MergeTable build() {
            return new MergeTable(merges.toArray());
        }
    }

    private MergeTable(int[] merges) {
        this.merges = merges;
        this.slots = new int[Vocabulary.tableSize(merges.length / 3)];
        for (int rank = 0; rank < merges.length / 3; rank++) {
            slots[slotOf(merges[3 * rank], merges[3 * rank + 1])] = rank + 1;
        }
    }

    /** Passes on the two tokens of a merge that is written with a space between them. */
    static void split(String merge, BiConsumer<String, String> pair) {
        int space = merge.indexOf(' ', 1);
        if (space < 0) {
            throw Refusal.damaged("the merge " + Excerpt.of(merge) + " is not two tokens");
        }
        pair.accept(merge.substring(0, space), merge.substring(space + 1));
    }

    static void checkCount(int mergesSoFar) {
        if (mergesSoFar >= MAX_MERGES) {
            throw Refusal.unsupported("more than " + MAX_MERGES + " merges");
        }
    }

    /** The merge of this pair, as {@link SymbolChain#merge} packs it, or {@link SymbolChain#NO_MERGE}. */
    long find(int left, int right) {
        int rank = slots[slotOf(left, right)] - 1;
        return rank < 0 ? SymbolChain.NO_MERGE : SymbolChain.merge(rank, merges[3 * rank + 2]);
    }

    private int slotOf(int left, int right) {
        int slot = Vocabulary.firstSlot((((long) left << 32) | right) * Vocabulary.HASH_MULTIPLIER, slots.length);
        while (slots[slot] != 0 && (merges[3 * slots[slot] - 3] != left || merges[3 * slots[slot] - 2] != right)) {
            slot = (slot + 1) & (slots.length - 1);
        }
        return slot;
    }
}
