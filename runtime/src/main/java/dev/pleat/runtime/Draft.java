package dev.pleat.runtime;

import java.util.Collections;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;

/**
 * Where speculative decoding gets its guesses. The model checks several guessed tokens in one pass over its weights and
 * keeps those that it would have written, so a draft changes how soon an answer comes and never the answer, sampled or
 * not. Drafts get shorter, or stop, while they are not paying for themselves.
 */
public sealed interface Draft {
    /** No speculation. */
    static Draft none() {
        return new None();
    }

    /** Guesses that the answer goes on as the prompt or the answer did after the same last few tokens. */
    static Draft promptLookup() {
        return new PromptLookup();
    }

    /** Asks a faster model with the same tokenizer, which must stay open. */
    static Draft model(LanguageModel model) {
        return new Model(model);
    }

    /** Asks the model itself without this share of its blocks. It takes no more memory. */
    static Draft skipping(double ratio) {
        return new SkippedShare(ratio);
    }

    /** Asks the model itself without the attention of some blocks and the MLPs of some, counted from 0. */
    static Draft skipping(Set<Integer> attention, Set<Integer> mlps) {
        return new SkippedLayers(attention, mlps, 0);
    }

    /** What {@link Draft#none} returns. */
    record None() implements Draft {}

    /** What {@link Draft#promptLookup} returns. */
    record PromptLookup() implements Draft {}

    /** What {@link Draft#model} returns. */
    record Model(LanguageModel model) implements Draft {
        public Model {
            Objects.requireNonNull(model, "model");
        }
    }

    /** What {@link Draft#skipping(double)} returns. */
    record SkippedShare(double ratio) implements Draft {
        public SkippedShare {
            if (!(ratio > 0 && ratio < 1)) {
                throw new IllegalArgumentException(
                        "A draft skips more than 0 and less than 1 of the blocks, not " + ratio + ".");
            }
        }
    }

    /**
     * The model itself, without some of its layers.
     *
     * @param blocks how many the model must have, or 0 if any number will do
     */
    record SkippedLayers(Set<Integer> attention, Set<Integer> mlps, int blocks) implements Draft {
        public SkippedLayers {
            attention = Collections.unmodifiableSet(new TreeSet<>(attention));
            mlps = Collections.unmodifiableSet(new TreeSet<>(mlps));
            if (attention.isEmpty() && mlps.isEmpty()) {
                throw new IllegalArgumentException("A draft must skip at least one layer.");
            }
        }
    }
}
