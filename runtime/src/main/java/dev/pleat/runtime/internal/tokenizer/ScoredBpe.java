package dev.pleat.runtime.internal.tokenizer;

import java.util.Arrays;
import java.util.function.Consumer;

/**
 * BPE as SentencePiece runs it: any two neighbours that spell a token may merge, the highest-scoring token first.
 *
 * @param unknownId the token for a character that has neither a token nor tokens for its bytes
 */
record ScoredBpe(Vocabulary vocabulary, float[] scores, ByteTokens byteFallback, int unknownId) implements WordModel {
    @Override
    public Consumer<String> encoderInto(IntList output) {
        return new Chain(output);
    }

    /** An int that falls as the score rises. */
    private static int rankOf(float score) {
        int bits = Float.floatToIntBits(0f - score);
        return bits < 0 ? bits ^ Integer.MAX_VALUE : bits;
    }

    private final class Chain extends SymbolChain implements Consumer<String> {
        private final IntList output;
        private char[] text = new char[0];

        /** Where in the text each position of the chain starts, and where the last one ends. */
        private int[] offsets = new int[32];

        Chain(IntList output) {
            this.output = output;
        }

        @Override
        public void accept(String word) {
            text = word.toCharArray();
            for (int start = 0, end; start < text.length; start = end) {
                end = start + Character.charCount(Character.codePointAt(text, start));
                // The whole text is one word. Flushing wherever no merge can cross keeps the chain short.
                if (start > 0 && !vocabulary.mayBeNeighbours(text[start - 1], text[start])) {
                    flush();
                }
                if (size() + 1 == offsets.length) {
                    offsets = Arrays.copyOf(offsets, 2 * offsets.length);
                }
                offsets[size()] = start;
                offsets[size() + 1] = end;
                add(vocabulary.idOf(text, start, end));
            }
            flush();
        }

        @Override
        long mergeOf(int left, int right) {
            int id = vocabulary.idOf(text, offsets[left], offsets[endOf(right)]);
            return id < 0 ? NO_MERGE : merge(rankOf(scores[id]), id);
        }

        @Override
        void emit(int position) {
            if (idAt(position) >= 0) {
                output.add(idAt(position));
                return;
            }
            int[] bytes = byteFallback.spell(Character.codePointAt(text, offsets[position]));
            for (int id : bytes == null ? new int[] {unknownId} : bytes) {
                output.add(id);
            }
        }
    }
}
