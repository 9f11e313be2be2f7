package dev.pleat.runtime;

import java.util.Objects;

/**
 * A function that a model may ask its caller to run.
 *
 * @param parameters the JSON Schema of the object that holds its arguments
 */
public record Tool(String name, String description, String parameters) {
    public Tool {
        Objects.requireNonNull(name, "name");
        Objects.requireNonNull(description, "description");
        Objects.requireNonNull(parameters, "parameters");
    }
}
