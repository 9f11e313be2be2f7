package dev.pleat.server.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.loader.internal.map.ModelMap;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.server.internal.http.Payload;
import dev.pleat.server.internal.http.Route;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Objects;

/** The chat page: its own files, which anybody may have, and the model's map, which needs the key. */
final class Page {
    private Page() {}

    static Route file(String name, String type) {
        try (InputStream file = Objects.requireNonNull(Page.class.getResourceAsStream(name), name)) {
            Payload payload = new Payload(type + "; charset=utf-8", file.readAllBytes());
            return Route.open(_ -> payload);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static Route map(Models models) {
        return Route.get(_ -> new Payload(
                "text/html; charset=utf-8", mapOfFirst(models).page().getBytes(UTF_8)));
    }

    private static ModelMap mapOfFirst(Models models) {
        String name = models.entries().getFirst().name();
        return models.language()
                .map(model -> new ModelMap(name, model.architecture(), model.layers()))
                .orElseGet(() -> {
                    TextEncoder encoder = models.embedder().or(models::reranker).orElseThrow();
                    return new ModelMap(name, encoder.architecture(), encoder.layers());
                });
    }
}
