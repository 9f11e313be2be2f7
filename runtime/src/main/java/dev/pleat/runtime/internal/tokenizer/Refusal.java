package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.kernels.PleatException;

/** Why a tokenizer cannot be loaded, raised by code that does not know the name of the file. */
final class Refusal extends RuntimeException {
    private static final long serialVersionUID = 1;

    private Refusal(String predicate) {
        super(predicate);
    }

    static Refusal unsupported(String feature) {
        return new Refusal("uses " + feature + ", which Pleat does not support. Use a model with another tokenizer.");
    }

    static Refusal damaged(String fault) {
        return new Refusal("is not a valid tokenizer: " + fault + ". Download or convert it again.");
    }

    /** A refusal in the caller's own words, which follow the name of the file. */
    static Refusal because(String predicate) {
        return new Refusal(predicate);
    }

    PleatException naming(String sourceName) {
        return new PleatException(sourceName + " " + getMessage(), this);
    }
}
