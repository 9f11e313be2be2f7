package dev.pleat.runtime.internal.schema;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import com.google.gson.ToNumberPolicy;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.MalformedJsonException;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.StringReader;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Reads JSON strictly, and compares and writes it as a schema means it. */
public final class Json {
    private static final Gson GSON = new GsonBuilder()
            .setObjectToNumberStrategy(ToNumberPolicy.LAZILY_PARSED_NUMBER)
            .create();

    private Json() {}

    /**
     * Reads exactly one value, strictly.
     *
     * @param subject what to call the text in an error
     */
    public static JsonElement read(String text, String subject) {
        JsonReader reader = BoundedJsonReader.whole(subject, new StringReader(text));
        reader.setStrictness(Strictness.STRICT);
        try {
            JsonElement value = GSON.getAdapter(JsonElement.class).read(reader);
            if (reader.peek() != JsonToken.END_DOCUMENT) {
                throw new MalformedJsonException("More follows the value");
            }
            return value;
        } catch (IOException e) {
            String message = String.valueOf(e.getMessage());

            String fault = message.startsWith("Nesting") ? " nests too deeply" : " is not valid JSON";
            throw new PleatException(subject + fault + BoundedJsonReader.placeOf(e) + ".", e);
        }
    }

    /** The object as maps, lists, strings, numbers and booleans, in its own order. */
    public static Map<?, ?> plain(JsonObject object) {
        return (Map<?, ?>) GSON.fromJson(object.toString(), Object.class);
    }

    /** On one line, spaced as chat templates space it. A lone surrogate is escaped, since UTF-8 has none. */
    public static String write(JsonElement value) {
        if (value instanceof JsonArray array) {
            return array.asList().stream().map(Json::write).collect(Collectors.joining(", ", "[", "]"));
        } else if (value instanceof JsonObject object) {
            return object.entrySet().stream()
                    .map(entry -> quote(entry.getKey()) + ": " + write(entry.getValue()))
                    .collect(Collectors.joining(", ", "{", "}"));
        }
        StringBuilder text = new StringBuilder();
        for (int c : value.toString().codePoints().toArray()) {
            if (c >= 0xD800 && c < 0xE000) {
                text.append("\\u").append(Integer.toHexString(c));
            } else {
                text.appendCodePoint(c);
            }
        }
        return text.toString();
    }

    public static String quote(String text) {
        return write(new JsonPrimitive(text));
    }

    static boolean isString(JsonElement value) {
        return value instanceof JsonPrimitive primitive && primitive.isString();
    }

    static boolean isNumber(JsonElement value) {
        return value instanceof JsonPrimitive primitive && primitive.isNumber();
    }

    static boolean isBoolean(JsonElement value) {
        return value instanceof JsonPrimitive primitive && primitive.isBoolean();
    }

    /** Gson's own equality rounds numbers to doubles. */
    static boolean same(JsonElement first, JsonElement second) {
        if (first instanceof JsonArray one && second instanceof JsonArray other) {
            return one.size() == other.size()
                    && IntStream.range(0, one.size()).allMatch(i -> same(one.get(i), other.get(i)));
        } else if (first instanceof JsonObject one && second instanceof JsonObject other) {
            return one.keySet().equals(other.keySet())
                    && one.keySet().stream().allMatch(key -> same(one.get(key), other.get(key)));
        } else if (isNumber(first) && isNumber(second)) {
            return first.getAsBigDecimal().compareTo(second.getAsBigDecimal()) == 0;
        }
        return first.equals(second);
    }
}
