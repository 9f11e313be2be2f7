package dev.pleat.server.internal.openai;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.pleat.runtime.Ranked;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.server.internal.Metrics;
import dev.pleat.server.internal.Models;
import dev.pleat.server.internal.http.ApiError;
import dev.pleat.server.internal.http.Exchange;
import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.function.BiConsumer;

/** POST /v1/embeddings and /v1/rerank. */
public final class EncoderEndpoints {
    private static final int MOST_TEXTS = 2048;

    /** So many texts are read between looks at whether the client is still there. */
    private static final int GROUP = 32;

    private final Models models;
    private final Metrics metrics;

    public EncoderEndpoints(Models models, Metrics metrics) {
        this.models = models;
        this.metrics = metrics;
    }

    public Payload embed(Exchange exchange) {
        Fields request = Fields.parse(exchange.body());
        TextEncoder encoder = models.embedder(request.text("model"));
        Value input = request.required("input");
        List<Value> texts = counted(input, input.oneOrMany());
        texts.forEach(text -> text.require(
                text.isText() && !text.text().isEmpty(),
                "must be a string that is not empty. Token ids are not taken"));
        boolean base64 = request.get("encoding_format")
                .map(value -> value.word("float", "base64").equals("base64"))
                .orElse(false);
        request.only("dimensions", Integer.toString(encoder.dimensions()));
        long tokens = tokens(request, encoder, texts, 0);

        JsonArray data = new JsonArray();
        inGroups(exchange, texts, (_, group) -> {
            for (float[] vector : encoder.embed(group)) {
                data.add(Json.object(
                        "object",
                        "embedding",
                        "index",
                        data.size(),
                        "embedding",
                        base64 ? packed(vector) : listed(vector)));
            }
        });
        return reply(encoder, "data", data, tokens);
    }

    public Payload rerank(Exchange exchange) {
        Fields request = Fields.parse(exchange.body());
        TextEncoder encoder = models.reranker(request.text("model"));
        String query = request.required("query").text();
        Value given = request.required("documents");
        List<Value> documents = counted(given, given.items()).stream()
                .map(document ->
                        document.json().isJsonObject() ? document.fields().required("text") : document)
                .toList();
        int best = request.get("top_n")
                .map(value -> value.whole(1, Integer.MAX_VALUE))
                .orElse(documents.size());
        boolean withText = request.flag("return_documents");
        // A pair has one marker fewer than its two texts have apart.
        long tokens = tokens(request, encoder, documents, encoder.tokenizer().encode(query).length - 1);

        List<Ranked> ranking = new ArrayList<>();
        inGroups(
                exchange,
                documents,
                (first, group) -> encoder.rerank(query, group)
                        .forEach(each -> ranking.add(new Ranked(first + each.index(), each.score()))));
        ranking.sort(Comparator.comparingDouble(Ranked::score).reversed());
        JsonArray results = new JsonArray();
        for (Ranked each : ranking.subList(0, Math.min(best, ranking.size()))) {
            JsonObject result = Json.object("index", each.index(), "relevance_score", each.score());
            if (withText) {
                result.add(
                        "document",
                        Json.object("text", documents.get(each.index()).text()));
            }
            results.add(result);
        }
        return reply(encoder, "results", results, tokens);
    }

    private static List<Value> counted(Value whole, List<Value> texts) {
        whole.require(!texts.isEmpty() && texts.size() <= MOST_TEXTS, "must have from 1 to " + MOST_TEXTS + " texts");
        return texts;
    }

    /** Reads the last of a request. An encoder would cut a long text short, which only the request may allow. */
    private static long tokens(Fields request, TextEncoder encoder, List<Value> texts, int besideEach) {
        boolean truncate = request.flag("truncate");
        request.labels("user");
        request.refuseOthers();
        long total = 0;
        for (Value text : texts) {
            int tokens = besideEach + encoder.tokenizer().encode(text.text()).length;
            if (tokens > encoder.maxTokens() && !truncate) {
                throw new ApiError(
                        400,
                        "context_length_exceeded",
                        text.path(),
                        text.path() + " comes to " + tokens + " tokens, and " + encoder.name() + " reads "
                                + encoder.maxTokens() + ". Split it, or set truncate to true.");
            }
            total += Math.min(tokens, encoder.maxTokens());
        }
        return total;
    }

    private static void inGroups(Exchange exchange, List<Value> texts, BiConsumer<Integer, List<String>> work) {
        for (int first = 0; first < texts.size(); first += GROUP) {
            exchange.requireWanted();
            work.accept(
                    first,
                    texts.subList(first, Math.min(texts.size(), first + GROUP)).stream()
                            .map(Value::text)
                            .toList());
        }
    }

    private Payload reply(TextEncoder encoder, String name, JsonArray results, long tokens) {
        metrics.tokens(encoder.name(), tokens, 0, 0);
        JsonObject usage = Json.object("prompt_tokens", tokens, "total_tokens", tokens);
        return Payload.json(Json.object("object", "list", "model", encoder.name(), name, results, "usage", usage));
    }

    private static JsonArray listed(float[] vector) {
        JsonArray values = new JsonArray(vector.length);
        for (float value : vector) {
            values.add(value);
        }
        return values;
    }

    private static String packed(float[] vector) {
        ByteBuffer bytes = ByteBuffer.allocate(Float.BYTES * vector.length).order(ByteOrder.LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(vector);
        return Base64.getEncoder().encodeToString(bytes.array());
    }
}
