package dev.pleat.springai;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.TextEncoder;
import io.micrometer.observation.ObservationRegistry;
import java.util.List;
import java.util.stream.IntStream;
import org.springframework.ai.chat.metadata.DefaultUsage;
import org.springframework.ai.document.Document;
import org.springframework.ai.embedding.Embedding;
import org.springframework.ai.embedding.EmbeddingModel;
import org.springframework.ai.embedding.EmbeddingOptions;
import org.springframework.ai.embedding.EmbeddingRequest;
import org.springframework.ai.embedding.EmbeddingResponse;
import org.springframework.ai.embedding.EmbeddingResponseMetadata;
import org.springframework.ai.embedding.observation.DefaultEmbeddingModelObservationConvention;
import org.springframework.ai.embedding.observation.EmbeddingModelObservationContext;
import org.springframework.ai.embedding.observation.EmbeddingModelObservationDocumentation;

/** A {@link TextEncoder} as a Spring AI embedding model. It is safe to share, and leaves closing the encoder to its owner. */
public final class PleatEmbeddingModel implements EmbeddingModel {
    private static final Class<?> PORTABLE_OPTIONS =
            EmbeddingOptions.builder().build().getClass();

    private final TextEncoder encoder;
    private final ObservationRegistry observations;

    public PleatEmbeddingModel(TextEncoder encoder) {
        this(encoder, ObservationRegistry.NOOP);
    }

    public PleatEmbeddingModel(TextEncoder encoder, ObservationRegistry observations) {
        if (!encoder.labels().isEmpty()) {
            throw new PleatException(encoder.name() + " makes no embeddings. Use a sentence-transformers model.");
        }
        this.encoder = encoder;
        this.observations = observations;
    }

    @Override
    public EmbeddingResponse call(EmbeddingRequest request) {
        EmbeddingModelObservationContext context = EmbeddingModelObservationContext.builder()
                .embeddingRequest(request)
                .provider(PleatChatModel.PROVIDER)
                .build();
        return EmbeddingModelObservationDocumentation.EMBEDDING_MODEL_OPERATION
                .observation(null, new DefaultEmbeddingModelObservationConvention(), () -> context, observations)
                .observe(() -> {
                    if (request.getOptions() != null) {
                        requireHonoured(request.getOptions());
                    }
                    EmbeddingResponse response = respond(request.getInstructions());
                    context.setResponse(response);
                    return response;
                });
    }

    @Override
    public float[] embed(Document document) {
        return embed(getEmbeddingContent(document));
    }

    /** A document's text, without its metadata. */
    @Override
    public String getEmbeddingContent(Document document) {
        String text = document.getText();
        if (text == null) {
            throw new IllegalArgumentException(
                    "Pleat embeds only text, and document " + document.getId() + " has none.");
        }
        return text;
    }

    @Override
    public int dimensions() {
        return encoder.dimensions();
    }

    private void requireHonoured(EmbeddingOptions options) {
        if (options.getClass() != PORTABLE_OPTIONS) {
            throw new IllegalArgumentException(
                    "Pleat cannot honour " + options.getClass().getName() + ". Use EmbeddingOptions.builder().");
        }
        Prompts.requireModel(options.getModel(), encoder.name());
        Integer asked = options.getDimensions();
        if (asked != null && asked != dimensions()) {
            throw new IllegalArgumentException("The options ask for " + asked + " dimensions, but " + encoder.name()
                    + " has " + dimensions() + ". Leave dimensions unset.");
        }
    }

    private EmbeddingResponse respond(List<String> texts) {
        float[][] vectors = encoder.embed(texts);
        int read = texts.stream()
                .map(encoder.tokenizer()::encode)
                .mapToInt(ids -> Math.min(ids.length, encoder.maxTokens()))
                .sum();
        return new EmbeddingResponse(
                IntStream.range(0, vectors.length)
                        .mapToObj(i -> new Embedding(vectors[i], i))
                        .toList(),
                new EmbeddingResponseMetadata(encoder.name(), new DefaultUsage(read, 0)));
    }
}
