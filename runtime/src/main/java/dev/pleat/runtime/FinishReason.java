package dev.pleat.runtime;

import java.util.Locale;

/** Why an answer ended. */
public enum FinishReason {
    /** The model wrote a stop token or a stop string, or finished the JSON that was asked for. */
    STOP,
    /** The answer reached the token limit or filled the context. */
    LENGTH,
    /** The answer was cancelled or closed, or its reader was interrupted. */
    CANCELLED,
    /** The model ended its turn with calls of tools, and waits for their results. */
    TOOL_CALLS;

    /** The name that the command line uses. */
    public String id() {
        return name().toLowerCase(Locale.ROOT);
    }
}
