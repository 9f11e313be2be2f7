package dev.pleat.server.internal;

import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.server.internal.http.ApiError;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What a server holds, and the names that requests call it by. */
public final class Models {
    /** A language model as one name serves it. Without an adapter, it has the one that it was loaded with, if any. */
    public record Writer(String name, LanguageModel model, Optional<Adapter> adapter) {}

    /** A name, and what it is for. */
    public record Entry(String name, String task, int contextLength) {}

    private final Map<String, Writer> writers = new LinkedHashMap<>();
    private final Map<String, Entry> entries = new LinkedHashMap<>();
    private final @Nullable LanguageModel language;
    private final @Nullable TextEncoder embedder;
    private final @Nullable TextEncoder reranker;

    public Models(
            @Nullable LanguageModel language,
            @Nullable String name,
            Map<String, Adapter> adapters,
            @Nullable TextEncoder embedder,
            @Nullable TextEncoder reranker) {
        this.language = language;
        this.embedder = embedder;
        this.reranker = reranker;
        if (language != null) {
            add(new Writer(Objects.requireNonNullElse(name, language.name()), language, Optional.empty()));
            adapters.forEach((each, adapter) -> add(new Writer(each, language, Optional.of(adapter))));
        }
        if (embedder != null) {
            add(new Entry(embedder.name(), "embeddings", embedder.maxTokens()));
        }
        if (reranker != null) {
            add(new Entry(reranker.name(), "rerank", reranker.maxTokens()));
        }
    }

    private void add(Writer writer) {
        add(new Entry(
                writer.name(),
                writer.model().hasChatTemplate() ? "chat" : "completions",
                writer.model().contextLength()));
        writers.put(writer.name(), writer);
    }

    private void add(Entry entry) {
        if (entries.putIfAbsent(entry.name(), entry) != null) {
            throw new IllegalArgumentException("Two models are named " + entry.name() + ". Rename one.");
        }
    }

    public List<Entry> entries() {
        return List.copyOf(entries.values());
    }

    public Entry entry(String name) {
        return Optional.ofNullable(entries.get(name)).orElseThrow(() -> unknown(name));
    }

    /** A name that the server does not know will do while there is only one model that it can mean. */
    public Writer writer(Optional<String> name) {
        Writer first = writers.values().stream().findFirst().orElseThrow(() -> absent("language model"));
        if (name.isPresent() && writers.size() > 1 && !entries.containsKey(name.get())) {
            throw unknown(name.get());
        }
        Writer chosen = writers.getOrDefault(name.orElse(""), first);
        requireNotAnother(name, chosen.name());
        return chosen;
    }

    public TextEncoder embedder(Optional<String> name) {
        TextEncoder chosen = embedder().orElseThrow(() -> absent("embedder"));
        requireNotAnother(name, chosen.name());
        return chosen;
    }

    public TextEncoder reranker(Optional<String> name) {
        TextEncoder chosen = reranker().orElseThrow(() -> absent("reranker"));
        requireNotAnother(name, chosen.name());
        return chosen;
    }

    Optional<LanguageModel> language() {
        return Optional.ofNullable(language);
    }

    Optional<TextEncoder> embedder() {
        return Optional.ofNullable(embedder);
    }

    Optional<TextEncoder> reranker() {
        return Optional.ofNullable(reranker);
    }

    private void requireNotAnother(Optional<String> name, String chosen) {
        Entry named = entries.get(name.orElse(chosen));
        if (named != null && !named.name().equals(chosen)) {
            throw new ApiError(
                    400,
                    "wrong_model",
                    "model",
                    named.name() + " is for " + named.task() + ". Here, use " + chosen + ".");
        }
    }

    private ApiError unknown(String name) {
        return new ApiError(
                404,
                "model_not_found",
                "model",
                "There is no model " + name + ". This server has " + String.join(", ", entries.keySet()) + ".");
    }

    private static ApiError absent(String kind) {
        return new ApiError(404, "model_not_found", "model", "This server was started with no " + kind + ".");
    }
}
