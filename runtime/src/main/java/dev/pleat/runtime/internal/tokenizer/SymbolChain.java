package dev.pleat.runtime.internal.tokenizer;

import java.util.Arrays;

/**
 * The loop at the heart of BPE: joins the best-ranked pair of neighbours, the leftmost of equals, until none is left.
 * A linked list and a heap make that O(n log n). Symbols keep the position at which they were added.
 */
abstract class SymbolChain {
    static final long NO_MERGE = Long.MAX_VALUE;
    private static final int ABSORBED = -1;

    private int[] ids = new int[32];
    private int[] following = new int[32];
    private int[] preceding = new int[32];
    private int size;

    /** A binary min-heap of pairs: the rank in the high half, the position of the left symbol in the low half. */
    private long[] heap = new long[32];

    private int candidates;

    /** Packs a merge that gives the token {@code id}. Lower ranks go first. */
    static long merge(int rank, int id) {
        return ((long) rank << 32) | id;
    }

    /** The merge of the neighbours at these positions, or {@link #NO_MERGE}. */
    abstract long mergeOf(int left, int right);

    /** Receives, in order, the position of each symbol that is left when merging ends. */
    abstract void emit(int position);

    final int size() {
        return size;
    }

    final int idAt(int position) {
        return ids[position];
    }

    /** The first position that the symbol at {@code position} does not cover. */
    final int endOf(int position) {
        return following[position];
    }

    final void add(int id) {
        if (size == ids.length) {
            ids = Arrays.copyOf(ids, 2 * size);
            following = Arrays.copyOf(following, 2 * size);
            preceding = Arrays.copyOf(preceding, 2 * size);
        }
        ids[size] = id;
        preceding[size] = size - 1;
        following[size] = size + 1;
        size++;
    }

    /** Merges and emits the symbols, leaving the chain empty. */
    final void flush() {
        for (int left = 0; left < size; left++) {
            offer(left);
        }
        while (candidates > 0) {
            long candidate = pop();
            int left = (int) candidate;
            long merge = mergeAt(left);
            // A candidate is stale if either symbol has changed since, which shows in the rank.
            if (merge != NO_MERGE && merge >> 32 == candidate >> 32) {
                absorbFollowing(left, (int) merge);
                offer(preceding[left]);
                offer(left);
            }
        }
        for (int position = 0; position < size; position = following[position]) {
            emit(position);
        }
        size = 0;
    }

    private long mergeAt(int left) {
        boolean isPair = left >= 0 && following[left] != ABSORBED && following[left] < size;
        return isPair ? mergeOf(left, following[left]) : NO_MERGE;
    }

    private void absorbFollowing(int left, int id) {
        int right = following[left];
        ids[left] = id;
        following[left] = following[right];
        following[right] = ABSORBED;
        if (following[left] < size) {
            preceding[following[left]] = left;
        }
    }

    private void offer(int left) {
        long merge = mergeAt(left);
        if (merge == NO_MERGE) {
            return;
        }
        if (candidates == heap.length) {
            heap = Arrays.copyOf(heap, 2 * candidates);
        }
        long candidate = (merge & 0xFFFFFFFF00000000L) | left;
        int hole = candidates++;
        while (hole > 0 && heap[(hole - 1) / 2] > candidate) {
            heap[hole] = heap[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        heap[hole] = candidate;
    }

    private long pop() {
        long best = heap[0];
        long last = heap[--candidates];
        int hole = 0;
        for (int child = 1; child < candidates; child = 2 * hole + 1) {
            if (child + 1 < candidates && heap[child + 1] < heap[child]) {
                child++;
            }
            if (heap[child] >= last) {
                break;
            }
            heap[hole] = heap[child];
            hole = child;
        }
        heap[hole] = last;
        return best;
    }
}
