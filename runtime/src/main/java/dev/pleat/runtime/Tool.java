package dev.pleat.runtime;

import java.util.Objects;

/**
 * A function that a model may ask its caller to run.
 *
 * @param name ASCII letters, digits and {@code _-.:/}
 * @param parameters the JSON Schema of the object that holds its arguments
 */
public record Tool(String name, String description, String parameters) {
    public Tool {
        Objects.requireNonNull(name, "name");
        Objects.requireNonNull(description, "description");
        Objects.requireNonNull(parameters, "parameters");
        if (!name.matches("[A-Za-z0-9_.:/-]+")) {
            throw new IllegalArgumentException(
                    "A tool's name must be made of letters, digits and _ - . : /, not \"" + name + "\".");
        }
    }
}
