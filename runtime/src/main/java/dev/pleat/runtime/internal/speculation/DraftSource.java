package dev.pleat.runtime.internal.speculation;

import dev.pleat.runtime.Draft;
import dev.pleat.runtime.LanguageModel;
import java.util.Collections;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;

/** What a {@link Draft} names, before it has been checked against a model. */
public sealed interface DraftSource extends Draft {
    record None() implements DraftSource {}

    record PromptLookup() implements DraftSource {}

    record Model(LanguageModel model) implements DraftSource {
        public Model {
            Objects.requireNonNull(model, "model");
        }
    }

    /** The model itself, without this share of its blocks. */
    record SkippedShare(double ratio) implements DraftSource {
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
    record SkippedLayers(Set<Integer> attention, Set<Integer> mlps, int blocks) implements DraftSource {
        public SkippedLayers {
            attention = Collections.unmodifiableSet(new TreeSet<>(attention));
            mlps = Collections.unmodifiableSet(new TreeSet<>(mlps));
            if (attention.isEmpty() && mlps.isEmpty()) {
                throw new IllegalArgumentException("A draft must skip at least one layer.");
            }
        }
    }
}
