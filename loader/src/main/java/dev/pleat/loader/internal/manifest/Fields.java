package dev.pleat.loader.internal.manifest;

import com.google.gson.Gson;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.util.Collection;
import java.util.Locale;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A JSON object that is being written. Null values are left out. */
final class Fields {
    private static final Gson GSON = new Gson();

    private final JsonObject object = new JsonObject();

    /** Takes fields, an enum constant, a string, number or boolean, or a list, array or map of them. */
    Fields put(String key, @Nullable Object value) {
        if (value != null) {
            object.add(key, element(value));
        }
        return this;
    }

    /** Leaves out the usual value, so that a release which lacks the key still opens a file that does not need it. */
    Fields putUnless(String key, Object value, Object usual) {
        return value.equals(usual) ? this : put(key, value);
    }

    <T> Fields putIfPresent(String key, @Nullable T value, Function<T, Object> writer) {
        return value == null ? this : put(key, writer.apply(value));
    }

    JsonObject toJson() {
        return object;
    }

    static String spelling(Enum<?> constant) {
        return constant.name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    private static JsonElement element(Object value) {
        if (value instanceof Fields fields) {
            return fields.object;
        }
        if (value instanceof Collection<?> items) {
            JsonArray array = new JsonArray();
            items.forEach(item -> array.add(element(item)));
            return array;
        }
        return GSON.toJsonTree(value instanceof Enum<?> constant ? spelling(constant) : value);
    }
}
