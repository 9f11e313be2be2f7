package dev.pleat.android;

import dev.pleat.runtime.Generation;

/** Hears an answer, one call at a time: its pieces in order, and then either its end or its failure. */
public interface AnswerListener {
    /** More text, in whole characters. */
    void onText(String piece);

    /** The answer has ended or was cancelled. Its text, reason and timings can now be read without waiting. */
    default void onEnd(Generation answer) {}

    /** The answer has failed, and nothing more will come. */
    void onError(Throwable failure);
}
