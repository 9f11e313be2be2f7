package dev.pleat.langchain4j;

import dev.langchain4j.data.embedding.Embedding;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.embedding.EmbeddingModel;
import dev.langchain4j.model.embedding.listener.EmbeddingModelListener;
import dev.langchain4j.model.embedding.request.EmbeddingInput;
import dev.langchain4j.model.embedding.request.EmbeddingParameter;
import dev.langchain4j.model.embedding.request.EmbeddingRequest;
import dev.langchain4j.model.embedding.request.EmbeddingRequestParameters;
import dev.langchain4j.model.embedding.response.EmbeddingResponse;
import dev.langchain4j.model.output.TokenUsage;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.TextEncoder;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** A {@link TextEncoder} as a LangChain4j embedding model. It is safe to share, and leaves closing the encoder to its owner. */
public final class PleatEmbeddingModel implements EmbeddingModel {
    private final TextEncoder encoder;
    private final List<EmbeddingModelListener> listeners;

    private PleatEmbeddingModel(TextEncoder encoder, List<EmbeddingModelListener> listeners) {
        if (!encoder.labels().isEmpty()) {
            throw new PleatException(
                    encoder.name() + " makes no embeddings. If it is a reranker, give it to PleatScoringModel.");
        }
        this.encoder = encoder;
        this.listeners = listeners;
    }

    /** Wraps an encoder that makes embeddings. */
    public static PleatEmbeddingModel of(TextEncoder encoder, EmbeddingModelListener... listeners) {
        return new PleatEmbeddingModel(encoder, List.of(listeners));
    }

    @Override
    public EmbeddingResponse doEmbed(EmbeddingRequest request) {
        Requests.requireModel(request.parameters().modelName(), encoder.name());
        Integer dimensions = request.parameters().dimensions();
        if (dimensions != null && dimensions != dimension()) {
            throw new UnsupportedFeatureException(encoder.name() + " makes vectors of " + dimension()
                    + " dimensions, not " + dimensions + ". Leave dimensions unset.");
        }
        List<String> texts = request.inputs().stream().map(EmbeddingInput::text).toList();
        int tokens = texts.stream()
                .mapToInt(text -> Math.min(encoder.tokenizer().encode(text).length, encoder.maxTokens()))
                .sum();
        return EmbeddingResponse.builder()
                .embeddings(
                        Arrays.stream(encoder.embed(texts)).map(Embedding::from).toList())
                .modelName(encoder.name())
                .tokenUsage(new TokenUsage(tokens))
                .build();
    }

    @Override
    public CompletableFuture<EmbeddingResponse> doEmbedAsync(EmbeddingRequest request) {
        return Background.call(() -> doEmbed(request));
    }

    @Override
    public Set<EmbeddingParameter<?>> supportedParameters() {
        return Set.of(EmbeddingRequestParameters.MODEL_NAME, EmbeddingRequestParameters.DIMENSIONS);
    }

    @Override
    public List<EmbeddingModelListener> listeners() {
        return listeners;
    }

    @Override
    public int dimension() {
        return encoder.dimensions();
    }

    @Override
    public String modelName() {
        return encoder.name();
    }
}
