package dev.pleat.server.internal.openai;

import com.google.gson.JsonObject;
import dev.pleat.server.internal.Models;
import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import java.time.Instant;

/** GET /v1/models, and one model of it. */
public final class ModelList {
    private final Models models;
    private final long created = Instant.now().getEpochSecond();

    public ModelList(Models models) {
        this.models = models;
    }

    public Payload all() {
        return Payload.json(Json.object(
                "object",
                "list",
                "data",
                Json.array(models.entries().stream().map(this::write).toList())));
    }

    public Payload one(String name) {
        return Payload.json(write(models.entry(name)));
    }

    private JsonObject write(Models.Entry entry) {
        return Json.object(
                "id",
                entry.name(),
                "object",
                "model",
                "created",
                created,
                "owned_by",
                "pleat",
                "task",
                entry.task(),
                "context_length",
                entry.contextLength());
    }
}
