package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.text.Excerpt;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * BPE with a list of merges, as the tokenizers library runs it.
 *
 * @param byteFallback how to spell a character that has no token, if by its bytes
 * @param unknown the token for a character that cannot be spelled; with none, the character is dropped
 * @param fuseUnknown whether a run of such characters gives one token
 * @param ignoreMerges whether a word that is in the vocabulary is taken whole
 */
record RankedBpe(
        Vocabulary vocabulary,
        MergeTable merges,
        @Nullable ByteTokens byteFallback,
        @Nullable String unknown,
        boolean fuseUnknown,
        boolean ignoreMerges)
        implements WordModel {

    @Override
    public Consumer<String> encoderInto(IntList output) {
        return new Chain(output);
    }

    private int unknownId(String token) {
        int id = vocabulary.idOf(token);
        if (id < 0) {
            throw new PleatException("The text needs the unknown-token " + Excerpt.of(token)
                    + ", which is not in the tokenizer's vocabulary. Correct unk_token in tokenizer.json.");
        }
        return id;
    }

    private final class Chain extends SymbolChain implements Consumer<String> {
        private final IntList output;

        Chain(IntList output) {
            this.output = output;
        }

        @Override
        public void accept(String word) {
            char[] text = word.toCharArray();
            int whole = ignoreMerges ? vocabulary.idOf(text, 0, text.length) : -1;
            if (whole >= 0) {
                output.add(whole);
            } else {
                appendCharacters(text);
                flush();
            }
        }

        private void appendCharacters(char[] text) {
            int heldUnknown = -1;
            for (int start = 0, end; start < text.length; start = end) {
                int codePoint = Character.codePointAt(text, start);
                end = start + Character.charCount(codePoint);
                int id = vocabulary.idOf(text, start, end);
                int[] bytes = id < 0 && byteFallback != null ? byteFallback.spell(codePoint) : null;
                if (id >= 0) {
                    append(heldUnknown);
                    heldUnknown = -1;
                    append(id);
                } else if (bytes != null) {
                    for (int byteId : bytes) {
                        append(byteId);
                    }
                } else if (unknown != null) {
                    append(fuseUnknown ? -1 : heldUnknown);
                    heldUnknown = unknownId(unknown);
                }
            }
            append(heldUnknown);
        }

        /** Some tokenizers make a whole text one word. Flushing wherever no merge can cross keeps the chain short. */
        private void append(int id) {
            if (id < 0) {
                return;
            }
            if (size() > 0 && !vocabulary.mayJoin(idAt(size() - 1), id)) {
                flush();
            }
            add(id);
        }

        @Override
        long mergeOf(int left, int right) {
            return merges.find(idAt(left), idAt(right));
        }

        @Override
        void emit(int position) {
            output.add(idAt(position));
        }
    }
}
