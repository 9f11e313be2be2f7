package dev.pleat.runtime.internal.grammar;

import org.jspecify.annotations.Nullable;

/**
 * What may still be written, as an immutable value that each symbol turns into another. A symbol is a byte, or {@link
 * #MARKER} plus the id of a special token. Every rule can be finished, so a writer that follows one never meets a dead end.
 * Equal rules allow the same texts, which lets their transitions and masks be remembered.
 */
public interface Rule {
    int MARKER = 256;
    int UNKNOWN = -1;

    /** What may follow the symbol, or null if it may not come next. */
    @Nullable
    Rule next(int symbol);

    default boolean canEnd() {
        return false;
    }

    /**
     * The n for which a run of characters that a JSON string need not escape may come next exactly if it has at most n of
     * them, or {@link #UNKNOWN}. It settles most of a vocabulary without a look at it.
     */
    default int room() {
        return UNKNOWN;
    }

    /** In how many ways the text so far is being read. */
    default int readings() {
        return 1;
    }
}
