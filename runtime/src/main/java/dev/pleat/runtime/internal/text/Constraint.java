package dev.pleat.runtime.internal.text;

/** Decides which tokens may come next in one answer. One thread at a time uses it. */
public interface Constraint {
    /** Sets the logit of each token that may not come next to minus infinity. It leaves at least one. */
    void mask(float[] logits);

    /** Moves past a token that the last mask left. */
    void accept(int token);

    /** Whether nothing may follow, so that the answer is over. */
    boolean isComplete();
}
