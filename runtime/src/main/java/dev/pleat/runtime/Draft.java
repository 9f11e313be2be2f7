package dev.pleat.runtime;

import dev.pleat.runtime.internal.speculation.DraftSource;
import java.util.Set;

/**
 * Where speculative decoding gets its guesses. The model checks several guessed tokens in one pass over its weights and
 * keeps those that it would have written, so a draft changes how soon an answer comes and never the answer, sampled or
 * not. Drafts get shorter, or stop, while they are not paying for themselves.
 *
 * <p>Only Pleat implements this interface. Its static methods make every kind of draft.
 */
public interface Draft {
    /** No speculation. */
    static Draft none() {
        return new DraftSource.None();
    }

    /** Guesses that the answer goes on as the prompt or the answer did after the same last few tokens. */
    static Draft promptLookup() {
        return new DraftSource.PromptLookup();
    }

    /** Asks a faster model with the same tokenizer, which must stay open. */
    static Draft model(LanguageModel model) {
        return new DraftSource.Model(model);
    }

    /** Asks the model itself without this share of its blocks. It takes no more memory. */
    static Draft skipping(double ratio) {
        return new DraftSource.SkippedShare(ratio);
    }

    /** Asks the model itself without the attention of some blocks and the MLPs of some, counted from 0. */
    static Draft skipping(Set<Integer> attention, Set<Integer> mlps) {
        return new DraftSource.SkippedLayers(attention, mlps, 0);
    }
}
