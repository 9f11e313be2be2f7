package dev.pleat.server.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonElement;

/** A reply's body, or the end of one that was streamed. */
public record Payload(String type, byte[] bytes) {
    private static final String EVENTS = "text/event-stream; charset=utf-8";

    public static Payload json(JsonElement value) {
        return new Payload("application/json", value.toString().getBytes(UTF_8));
    }

    /** One server-sent event for each line of data. */
    public static Payload events(String... data) {
        StringBuilder text = new StringBuilder();
        for (String line : data) {
            text.append("data: ").append(line).append("\n\n");
        }
        return new Payload(EVENTS, text.toString().getBytes(UTF_8));
    }
}
