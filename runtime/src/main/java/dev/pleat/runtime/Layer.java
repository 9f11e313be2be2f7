package dev.pleat.runtime;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/**
 * A table, linear map or norm of a model, or the place of an attention or MLP that was dropped.
 *
 * @param name such as {@code blocks.3.attention.query}
 * @param form how it is stored, for people to read
 * @param bytes its parameters, less those that it shares with an earlier layer
 * @param multiplies its multiply-adds for one token, counting a factor that it shares
 * @param kernel what runs it
 * @param parts what its bytes are spent on; none if it was dropped
 * @param dense what it would be without sparsity, factors or transforms
 */
public record Layer(
        String name,
        int inputs,
        int outputs,
        String form,
        long bytes,
        long multiplies,
        String kernel,
        List<Part> parts,
        Dense dense) {
    public Layer {
        parts = Collections.unmodifiableList(new ArrayList<>(parts));
    }

    /** What a part is. Later releases may add to these. */
    public enum Kind {
        /** A matrix with every value stored, as floats or quantized. */
        DENSE,
        /** A product of factors. */
        LOW_RANK,
        /** A matrix that keeps two values of every four. */
        TWO_OF_FOUR,
        /** A matrix whose zeros may lie anywhere. */
        SPARSE,
        /** A rotation, scaling, reordering or rounding of activations. */
        TRANSFORM,
        /** A norm or a bias. */
        VECTOR
    }

    /**
     * A piece of a layer.
     *
     * @param bytes less those that it shares with an earlier part
     */
    public record Part(Kind kind, String form, long bytes) {}

    /**
     * One dense matrix of a layer's shape. A head that is tied to the token table stays tied.
     *
     * @param bytes in the encoding of the values of the layer's largest matrix
     */
    public record Dense(long parameters, long bytes, long multiplies) {}
}
