package dev.pleat.runtime;

/** Turns text into a model's token ids and back. Safe to share between threads. */
public interface Tokenizer {
    /** The ids of {@code text}, with whatever the tokenizer adds around it, such as a beginning-of-text token. */
    int[] encode(String text);

    /** The ids of {@code text} with nothing added. Special tokens spelled out in the text are still recognised. */
    int[] encodeExactly(String text);

    /** The text of {@code ids}, special tokens included. */
    String decode(int[] ids);

    /**
     * The UTF-8 bytes that one token adds in the middle of a text, which need not be whole characters. A special token
     * gives its spelling, and an id beyond the vocabulary nothing.
     */
    byte[] bytes(int token);

    /** One more than the largest id. */
    int vocabularySize();
}
