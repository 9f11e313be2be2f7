package dev.pleat.runtime.internal.grammar;

import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;

/** Tokens by their bytes. The nodes lie in preorder, so a walk reads each array forward and skips a subtree in one step. */
final class TokenTrie {
    private final int[] tokens;
    private final byte[] labels;
    private final int[] depths;
    private final int[] subtreeEnds;

    /** The tokens that end at a node are those from its entry to the next node's. */
    private final int[] firstTokens;

    private final int longest;

    /** @param ids tokens of at least one byte */
    TokenTrie(List<Integer> ids, byte[][] bytes) {
        tokens = ids.stream()
                .sorted(Comparator.comparing(id -> bytes[id], Words.ORDER))
                .mapToInt(Integer::intValue)
                .toArray();
        int[] shared = new int[tokens.length];
        int nodes = 0;
        for (int i = 0; i < tokens.length; i++) {
            shared[i] = i == 0 ? 0 : commonPrefix(bytes[tokens[i - 1]], bytes[tokens[i]]);
            nodes += bytes[tokens[i]].length - shared[i];
        }
        longest = Arrays.stream(tokens).map(id -> bytes[id].length).max().orElse(0);
        labels = new byte[nodes];
        depths = new int[nodes];
        firstTokens = new int[nodes + 1];
        for (int i = 0, node = 0; i < tokens.length; i++) {
            for (int depth = shared[i]; depth < bytes[tokens[i]].length; depth++, node++) {
                labels[node] = bytes[tokens[i]][depth];
                depths[node] = depth;
                firstTokens[node] = i;
            }
        }
        firstTokens[nodes] = tokens.length;
        subtreeEnds = new int[nodes];
        for (int node = nodes - 1; node >= 0; node--) {
            int end = node + 1;
            while (end < nodes && depths[end] > depths[node]) {
                end = subtreeEnds[end];
            }
            subtreeEnds[node] = end;
        }
    }

    /** Adds the tokens whose bytes may all follow the state. */
    void addAllowed(State start, BitSet allowed) {
        State[] path = new State[longest + 1];
        path[0] = start;
        for (int node = 0; node < labels.length; ) {
            State next = path[depths[node]].next(labels[node] & 0xFF);
            if (next == null) {
                node = subtreeEnds[node];
                continue;
            }
            path[depths[node] + 1] = next;
            for (int i = firstTokens[node]; i < firstTokens[node + 1]; i++) {
                allowed.set(tokens[i]);
            }
            node++;
        }
    }

    private static int commonPrefix(byte[] first, byte[] second) {
        int length = 0;
        while (length < first.length && length < second.length && first[length] == second[length]) {
            length++;
        }
        return length;
    }
}
