package dev.pleat.cli.internal.console;

import org.jspecify.annotations.Nullable;

/** Where a chat's messages come from. */
public interface ChatInput extends AutoCloseable {
    /** The next message, or null when there are no more. */
    @Nullable
    String next();

    /** Says what Ctrl-C does until the next message is asked for. Without a terminal it ends the process. */
    default void onInterrupt(Runnable action) {}

    @Override
    default void close() {}
}
