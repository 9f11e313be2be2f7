package dev.pleat.runtime;

import java.nio.file.Path;
import java.util.List;

/**
 * A chat that keeps its history and its key-value cache, so that each turn reads only the tokens that are new.
 *
 * <p>A turn joins the history when its reply ends. A cancelled reply joins with the text that it has; one that failed,
 * or was cancelled before any text, leaves the history as it was. Calls from several threads take turns.
 */
public interface Conversation extends AutoCloseable {
    /** Starts the reply to a message from the user. An earlier reply is first run to its end, unless it was cancelled. */
    default Generation send(String message) {
        return send(message, GenerationOptions.defaults());
    }

    /** As {@link #send(String)}, with options that override the conversation's for this turn. */
    default Generation send(String message, GenerationOptions options) {
        return send(List.of(Message.user(message)), options);
    }

    /** Starts the reply to several messages, such as the {@linkplain Message#toolResult results} of the last reply's calls. */
    default Generation send(List<Message> messages) {
        return send(messages, GenerationOptions.defaults());
    }

    /** As {@link #send(List)}, with options that override the conversation's for this turn. */
    Generation send(List<Message> messages, GenerationOptions options);

    /** The system message, if there is one, and the turns that have ended. */
    List<Message> history();

    /** Cancels a running reply and forgets every turn, but not the system message. */
    void clear();

    /** Runs the last reply to its end, and writes the history and the cache. The file is replaced whole or not at all. */
    void save(Path file);

    /**
     * Replaces the history, system message included, and the cache with what {@link #save} wrote. A file that is damaged
     * or was saved from other weights, or by a conversation with another adapter, is refused, and the conversation stays as it was.
     */
    void restore(Path file);

    /** Cancels a running reply and frees the cache. May be called twice. */
    @Override
    void close();
}
