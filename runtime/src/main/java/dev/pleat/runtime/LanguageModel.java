package dev.pleat.runtime;

import dev.pleat.kernels.Backend;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;

/**
 * A model that writes text. It is safe to share between threads. Their answers run in shared passes, and prompts that
 * begin alike share their keys and values, but no answer depends on another.
 *
 * <p>Whatever is wrong with a model or a prompt is reported as a {@link dev.pleat.kernels.PleatException}. Only Pleat
 * implements this interface and those that it returns, so they may gain methods.
 */
public interface LanguageModel extends AutoCloseable {
    /** Answers one message from the user. */
    default Generation chat(String message) {
        return chat(message, GenerationOptions.defaults());
    }

    default Generation chat(String message, GenerationOptions options) {
        return chat(Collections.singletonList(Message.user(message)), options);
    }

    /** Writes the assistant's next turn, prompted through the model's chat template. */
    default Generation chat(List<Message> messages) {
        return chat(messages, GenerationOptions.defaults());
    }

    Generation chat(List<Message> messages, GenerationOptions options);

    /** Continues the text, with no chat template. */
    default Generation complete(String text) {
        return complete(text, GenerationOptions.defaults());
    }

    Generation complete(String text, GenerationOptions options);

    /** Continues exactly these ids. It needs no tokenizer. */
    default Generation complete(int[] tokens) {
        return complete(tokens, GenerationOptions.defaults());
    }

    Generation complete(int[] tokens, GenerationOptions options);

    /** Starts a chat that remembers its turns. */
    default Conversation conversation() {
        return conversation(ConversationOptions.defaults());
    }

    Conversation conversation(ConversationOptions options);

    /**
     * Measures how well the model predicts the tokens. They are cut into consecutive windows of {@code window} tokens,
     * leaving out a shorter remainder, and every position but a window's first is scored.
     */
    Score score(int[] tokens, int window);

    Score score(int[] tokens, int window, Adapter adapter);

    /** Scores this model and a reference with the same vocabulary as {@link #score} does, and compares the two. */
    Comparison compare(LanguageModel reference, int[] tokens, int window);

    /** Gives the adapter to this side only, so the reference may be this very model. */
    Comparison compare(LanguageModel reference, int[] tokens, int window, Adapter adapter);

    /**
     * Loads a LoRA adapter from a folder that PEFT saved or, if there is nothing on the disk by that name, a Hugging
     * Face id. It changes only the calls that name it.
     */
    Adapter loadAdapter(String adapter);

    /** Loads a LoRA adapter from a folder that PEFT saved. It never uses the network. */
    Adapter loadAdapter(Path folder);

    /** The hub id, or the name of the file or folder, that the model was loaded from. */
    String name();

    /** The family that it belongs to, such as {@code llama}. */
    String architecture();

    /** Without a tokenizer, a model takes and gives only ids. */
    boolean hasTokenizer();

    /** Its tokenizer. Unless it {@linkplain #hasTokenizer has one}, this throws. */
    Tokenizer tokenizer();

    /** Without a chat template, a model can {@linkplain #complete(String) complete} but not chat. */
    boolean hasChatTemplate();

    /** The backend that runs it, which is never {@link Backend#AUTO}. */
    Backend backend();

    /** The most tokens that a prompt and its answer may have together. */
    int contextLength();

    /** The bytes of every stored parameter, each counted once, with scales and indices. */
    long weightBytes();

    /** Every table, linear map and norm, in the order that they run. Their bytes sum to {@link #weightBytes}. */
    List<Layer> layers();

    /** What it is doing now. This never waits. */
    Workload workload();

    /**
     * Gives the system back the memory of every cache that is not in use, and says how many bytes that was. An idle
     * conversation keeps its history, and reads it again at its next turn. Running answers are not disturbed.
     */
    long releaseCaches();

    /**
     * Stops running work, waits for it, and frees the model's memory. Unfinished generations and later calls throw. May
     * be called twice.
     */
    @Override
    void close();
}
