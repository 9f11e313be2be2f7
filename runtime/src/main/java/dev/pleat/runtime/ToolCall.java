package dev.pleat.runtime;

import java.util.Objects;

/**
 * A model's request to run a {@link Tool}.
 *
 * @param id what {@link Message#toolResult} names to answer it
 * @param arguments a JSON object
 */
public record ToolCall(String id, String name, String arguments) {
    public ToolCall {
        Objects.requireNonNull(id, "id");
        Objects.requireNonNull(name, "name");
        Objects.requireNonNull(arguments, "arguments");
    }
}
