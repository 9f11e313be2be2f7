package dev.pleat.runtime;

import java.util.Locale;

/** Why an answer ended. */
public enum FinishReason {
    /** The model wrote a stop token or a stop string. */
    STOP,
    /** The answer reached the token limit or filled the context. */
    LENGTH,
    CANCELLED;

    /** The name that the command line uses. */
    public String id() {
        return name().toLowerCase(Locale.ROOT);
    }
}
