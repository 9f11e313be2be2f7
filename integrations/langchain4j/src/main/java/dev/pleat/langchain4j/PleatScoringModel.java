package dev.pleat.langchain4j;

import dev.langchain4j.data.segment.TextSegment;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.output.Response;
import dev.langchain4j.model.scoring.ScoringModel;
import dev.langchain4j.model.scoring.listener.ScoringModelListener;
import dev.langchain4j.model.scoring.request.DefaultScoringRequestParameters;
import dev.langchain4j.model.scoring.request.ScoringRequest;
import dev.langchain4j.model.scoring.response.ScoringResponse;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Ranked;
import dev.pleat.runtime.TextEncoder;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A reranking {@link TextEncoder} as a LangChain4j scoring model. It is safe to share, and does not close the encoder. */
public final class PleatScoringModel implements ScoringModel {
    private final TextEncoder reranker;
    private final List<ScoringModelListener> listeners;

    private PleatScoringModel(TextEncoder reranker, List<ScoringModelListener> listeners) {
        if (reranker.labels().size() != 1) {
            throw new PleatException(
                    reranker.name() + " is no reranker. Use a model such as cross-encoder/ms-marco-MiniLM-L6-v2.");
        }
        this.reranker = reranker;
        this.listeners = listeners;
    }

    /** Wraps a cross-encoder that gives one score. */
    public static PleatScoringModel of(TextEncoder reranker, ScoringModelListener... listeners) {
        return new PleatScoringModel(reranker, List.of(listeners));
    }

    @Override
    public Response<List<Double>> scoreAll(List<TextSegment> segments, String query) {
        if (segments.isEmpty()) {
            return Response.from(List.of());
        }
        // Only a request is heard by the listeners.
        ScoringRequest request = ScoringRequest.builder()
                .documents(segments.stream().map(TextSegment::text).toList())
                .query(query)
                .build();
        return Response.from(score(request).scores());
    }

    @Override
    public ScoringResponse doScore(ScoringRequest request) {
        Requests.requireModel(request.modelName(), reranker.name());
        if (request.parameters().getClass() != DefaultScoringRequestParameters.class) {
            throw new UnsupportedFeatureException("Pleat cannot honour "
                    + request.parameters().getClass().getName() + ". Use ScoringRequestParameters.builder().");
        }
        List<Double> scores = reranker.rerank(request.query(), request.documents()).stream()
                .sorted(Comparator.comparingInt(Ranked::index))
                .map(Ranked::score)
                .toList();
        return ScoringResponse.builder()
                .scores(scores)
                .modelName(reranker.name())
                .build();
    }

    @Override
    public CompletableFuture<ScoringResponse> doScoreAsync(ScoringRequest request) {
        return Background.call(() -> doScore(request));
    }

    @Override
    public List<ScoringModelListener> listeners() {
        return listeners;
    }
}
