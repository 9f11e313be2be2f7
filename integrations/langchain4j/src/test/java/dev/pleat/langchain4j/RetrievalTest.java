package dev.pleat.langchain4j;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.langchain4j.data.embedding.Embedding;
import dev.langchain4j.data.segment.TextSegment;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.embedding.EmbeddingModel;
import dev.langchain4j.model.embedding.request.EmbeddingRequest;
import dev.langchain4j.rag.content.retriever.EmbeddingStoreContentRetriever;
import dev.langchain4j.service.AiServices;
import dev.langchain4j.store.embedding.CosineSimilarity;
import dev.langchain4j.store.embedding.EmbeddingStore;
import dev.langchain4j.store.embedding.inmemory.InMemoryEmbeddingStore;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.testing.TinyEncoder;
import dev.pleat.testing.Witness;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;

class RetrievalTest extends Fixture {
    private static final TinyEncoder EMBEDDER = TinyEncoder.embedder();
    private static final TinyEncoder RERANKER = TinyEncoder.reranker();
    private static final TextEncoder ENCODER = Pleat.textEncoder(EMBEDDER.folder());
    private static final TextEncoder CROSS_ENCODER = Pleat.textEncoder(RERANKER.folder());

    private final EmbeddingModel embeddings = PleatEmbeddingModel.of(ENCODER);

    interface Assistant {
        String answer(String question);
    }

    @AfterAll
    static void closeEncoders() {
        ENCODER.close();
        CROSS_ENCODER.close();
    }

    @Test
    void theModelAnswersFromTheNearestNote() throws InterruptedException {
        List<String> texts = EMBEDDER.reference().texts();
        float[][] expected = EMBEDDER.reference().embeddings();
        List<Integer> stored = List.of(2, 3, 4);
        int nearest = stored.stream()
                .max(Comparator.comparingDouble(
                        i -> CosineSimilarity.between(Embedding.from(expected[0]), Embedding.from(expected[i]))))
                .orElseThrow();
        List<TextSegment> notes =
                stored.stream().map(texts::get).map(TextSegment::from).toList();
        EmbeddingStore<TextSegment> store = new InMemoryEmbeddingStore<>();
        store.addAll(embeddings.embedAll(notes).content(), notes);

        String answer = AiServices.builder(Assistant.class)
                .chatModel(limitedTo(8))
                .contentRetriever(new EmbeddingStoreContentRetriever(store, embeddings, 1))
                .build()
                .answer(texts.get(0));

        Witness.Chat chat = witness.next();
        String prompt = chat.messages().get(0).content();
        assertThat(prompt).startsWith(texts.get(0));
        assertThat(stored)
                .filteredOn(i -> prompt.contains(texts.get(i).strip()))
                .containsExactly(nearest);
        assertThat(answer).hasSize(8).isEqualTo(chat.answer().text());
    }

    @Test
    void vectorsAreThoseOfSentenceTransformers() {
        List<Embedding> vectors = embeddings.embedAll(segments(EMBEDDER)).content();
        assertThat(vectors).hasSize(4);
        for (int i = 0; i < vectors.size(); i++) {
            assertThat(vectors.get(i).vector())
                    .hasSize(embeddings.dimension())
                    .containsExactly(
                            EMBEDDER.reference().embeddings()[notBlank(EMBEDDER)[i]], within(EMBEDDER.tolerance()));
        }
    }

    @Test
    void scoresAreThoseOfSentenceTransformersInTheOrderGiven() {
        List<Double> scores = PleatScoringModel.of(CROSS_ENCODER)
                .scoreAll(segments(RERANKER), RERANKER.reference().query())
                .content();
        double[] expected = IntStream.of(notBlank(RERANKER))
                .mapToDouble(i -> RERANKER.reference().scores()[i])
                .toArray();
        assertThat(scores.stream().mapToDouble(score -> score).toArray()).containsExactly(expected, within(5e-3));
    }

    @Test
    void refusesOtherDimensionsAndTheWrongKindOfEncoder() {
        assertThatThrownBy(() -> embeddings.embed(
                        EmbeddingRequest.builder().input("a").dimensions(3).build()))
                .isInstanceOf(UnsupportedFeatureException.class)
                .hasMessageContaining("not 3");
        assertThatThrownBy(() -> PleatEmbeddingModel.of(CROSS_ENCODER)).hasMessageContaining("makes no embeddings");
        assertThatThrownBy(() -> PleatScoringModel.of(ENCODER)).hasMessageContaining("is no reranker");
    }

    private static List<TextSegment> segments(TinyEncoder encoder) {
        return IntStream.of(notBlank(encoder))
                .mapToObj(encoder.reference().texts()::get)
                .map(TextSegment::from)
                .toList();
    }

    /** A segment cannot be blank. */
    private static int[] notBlank(TinyEncoder encoder) {
        List<String> texts = encoder.reference().texts();
        return IntStream.range(0, texts.size())
                .filter(i -> !texts.get(i).isBlank())
                .toArray();
    }
}
