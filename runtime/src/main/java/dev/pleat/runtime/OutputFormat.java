package dev.pleat.runtime;

import dev.pleat.runtime.internal.schema.JsonSchema;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The form that an answer's text must have. Immutable. */
public final class OutputFormat {
    private static final OutputFormat TEXT = new OutputFormat(null);

    private final @Nullable String schema;

    private OutputFormat(@Nullable String schema) {
        this.schema = schema;
    }

    /** Whatever the model writes. */
    public static OutputFormat text() {
        return TEXT;
    }

    /** Any JSON object. */
    public static OutputFormat json() {
        return jsonSchema("{\"type\": \"object\"}");
    }

    /**
     * JSON that is valid under a JSON Schema.
     *
     * @throws dev.pleat.kernels.PleatException if the schema is malformed, allows no value, or has a keyword that cannot be
     *     guaranteed
     */
    public static OutputFormat jsonSchema(String schema) {
        JsonSchema.of(Objects.requireNonNull(schema, "schema"));
        return new OutputFormat(schema);
    }

    /** The schema, or nothing for free text. */
    public Optional<String> schema() {
        return Optional.ofNullable(schema);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof OutputFormat format && Objects.equals(schema, format.schema);
    }

    @Override
    public int hashCode() {
        return Objects.hashCode(schema);
    }

    @Override
    public String toString() {
        return schema == null ? "text" : schema;
    }
}
