package dev.pleat.server.internal;

import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import dev.pleat.server.internal.http.Route;
import dev.pleat.server.internal.openai.ChatEndpoint;
import dev.pleat.server.internal.openai.CompletionEndpoint;
import dev.pleat.server.internal.openai.EncoderEndpoints;
import dev.pleat.server.internal.openai.ModelList;
import java.util.HashMap;
import java.util.Map;

/** Every path that the server answers. */
public final class Routes {
    private Routes() {}

    public static Map<String, Route> of(Models models, Metrics metrics) {
        EncoderEndpoints encoders = new EncoderEndpoints(models, metrics);
        ModelList list = new ModelList(models);
        Map<String, Route> routes = new HashMap<>();
        routes.put("/v1/chat/completions", Route.post(new ChatEndpoint(models, metrics)::serve));
        routes.put("/v1/completions", Route.post(new CompletionEndpoint(models, metrics)::serve));
        routes.put("/v1/embeddings", Route.post(encoders::embed));
        routes.put("/v1/rerank", Route.post(encoders::rerank));
        routes.put("/v1/models", Route.get(_ -> list.all()));
        routes.put(
                "/v1/models/*", Route.get(exchange -> list.one(exchange.path().substring("/v1/models/".length()))));
        routes.put("/health", Route.open(_ -> Payload.json(Json.object("status", "ok"))));
        routes.put("/metrics", Route.get(_ -> metrics.scrape()));
        routes.put("/", Page.file("index.html", "text/html"));
        routes.put("/chat.css", Page.file("chat.css", "text/css"));
        routes.put("/chat.js", Page.file("chat.js", "text/javascript"));
        routes.put("/map", Page.map(models));
        return routes;
    }
}
