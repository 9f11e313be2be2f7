package dev.pleat.runtime;

import dev.pleat.kernels.Backend;
import java.util.Collections;
import java.util.List;

/**
 * A model that reads a text whole, and gives its embedding, its class or its relevance. It is safe to share between threads.
 * A text's result does not depend on the others in a list.
 *
 * <p>A text of more than {@link #maxTokens} is cut there, with a warning. Asking a model for what it was not made to give
 * is a {@link dev.pleat.kernels.PleatException}. Only Pleat implements this interface, so it may gain methods.
 */
public interface TextEncoder extends AutoCloseable {
    default float[] embed(String text) {
        return embed(Collections.singletonList(text))[0];
    }

    /** A vector of {@link #dimensions} values for each text. */
    float[][] embed(List<String> texts);

    /** Every label, the likeliest first. */
    default List<Label> classify(String text) {
        return classify(Collections.singletonList(text)).get(0);
    }

    List<List<Label>> classify(List<String> texts);

    /** Every label for two texts together, such as a premise and a hypothesis. */
    List<Label> classify(String first, String second);

    /** Scores each document against the query with a cross-encoder, and lists the best first. */
    List<Ranked> rerank(String query, List<String> documents);

    /** A classifier's labels in the order of its outputs, or none if this model makes embeddings. */
    List<String> labels();

    /** The length of an embedding. */
    int dimensions();

    /** The most tokens that it reads of a text or a pair, markers included. */
    int maxTokens();

    /** What cuts its texts into tokens. */
    Tokenizer tokenizer();

    /** The hub id, or the name of the file or folder, that it was loaded from. */
    String name();

    /** The family that it belongs to, such as {@code bert}. */
    String architecture();

    /** The backend that runs it, which is never {@link Backend#AUTO}. */
    Backend backend();

    /** The bytes of every stored parameter, with scales and indices. */
    long weightBytes();

    /** Every table, linear map and norm, in the order that they run. */
    List<Layer> layers();

    /** Stops running work, and frees the weights. */
    @Override
    void close();
}
