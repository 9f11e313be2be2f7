package dev.pleat.runtime;

import java.util.Iterator;
import java.util.List;

/**
 * One answer. It is computed as it is asked for: iterate to stream it in pieces of whole characters, or call {@link #text}
 * for all of it. Answers that several threads are reading share the model's passes, which changes none of them.
 *
 * <p>Its cache is freed when it ends or is closed, and otherwise after it has been garbage-collected.
 */
public interface Generation extends Iterable<String>, AutoCloseable {
    /**
     * The answer's pieces, none of them empty. Joined, they are {@link #text}.
     *
     * @throws IllegalStateException if called twice
     */
    @Override
    Iterator<String> iterator();

    /**
     * The answer token by token, which needs no tokenizer. The steps' texts, joined, are {@link #text}. Each iterator starts
     * from the first token.
     */
    Iterable<Step> steps();

    /** Runs to the end and returns the whole answer, without special tokens or the stop string that ended it. */
    String text();

    /** Runs to the end and returns the calls that the model finished. They are no part of the text or its pieces. */
    List<ToolCall> toolCalls();

    /** Runs to the end and returns every generated id, including one that stopped the answer. */
    int[] tokens();

    /** Runs to the end and says why it came. */
    FinishReason finishReason();

    /** Runs to the end and says how long the model took. */
    Timings timings();

    /** Runs to the end and says how many guesses were checked and kept. Both are 0 without a {@link Draft}. */
    Speculation speculation();

    /** The ids that the model was given. */
    int[] promptTokens();

    /**
     * Ends the answer where it stands, even while the prompt is being read. Any thread may call this, and it returns at
     * once. Interrupting the thread that is generating does the same.
     */
    void cancel();

    /** Cancels, waits for the model to stop, and frees the cache. What was generated can still be read. */
    @Override
    void close();
}
