package dev.pleat.server.internal.openai;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.server.internal.http.ApiError;
import java.io.IOException;
import java.io.StringReader;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;

/** An object in a request. It notes which members were read, so that the rest can be refused. A null counts as absent. */
final class Fields {

    private final String prefix;
    private final JsonObject object;
    private final Set<String> read = new HashSet<>();

    Fields(String prefix, JsonObject object) {
        this.prefix = prefix;
        this.object = object;
    }

    static Fields parse(byte[] body) {
        try {
            JsonReader reader = new BoundedReader(
                    UTF_8.newDecoder().decode(ByteBuffer.wrap(body)).toString());
            if (JsonParser.parseReader(reader) instanceof JsonObject object
                    && reader.peek() == JsonToken.END_DOCUMENT) {
                return new Fields("", object);
            }
            throw new ApiError(400, "invalid_json", "The body must be one JSON object.");
        } catch (CharacterCodingException _) {
            throw new ApiError(400, "invalid_json", "The body is not UTF-8.");
        } catch (IOException | JsonParseException e) {
            String reason = String.valueOf(e.getMessage());

            String fault = reason.contains("Nesting limit") ? "is nested too deeply" : "is not valid JSON";
            throw new ApiError(400, "invalid_json", "The body " + fault + BoundedJsonReader.placeOf(e) + ".");
        }
    }

    Set<String> names() {
        return object.keySet();
    }

    Optional<Value> get(String name) {
        read.add(name);
        return Optional.ofNullable(object.get(name))
                .filter(json -> !json.isJsonNull())
                .map(json -> new Value(prefix + name, json));
    }

    Value required(String name) {
        return get(name)
                .orElseThrow(() -> new ApiError(
                        400, "missing_required_parameter", prefix + name, prefix + name + " is required."));
    }

    Optional<String> text(String name) {
        return get(name).map(Value::text);
    }

    boolean flag(String name) {
        return get(name).map(Value::truth).orElse(false);
    }

    /** Accepts members that only label a request, and ask for nothing. */
    void labels(String... names) {
        read.addAll(Arrays.asList(names));
    }

    /** Accepts a setting that is not supported, if it has a value that asks for nothing. Each is given as JSON. */
    void only(String name, String... values) {
        get(name).ifPresent(value -> {
            if (Arrays.stream(values).map(JsonParser::parseString).noneMatch(value.json()::equals)) {
                throw new ApiError(
                        400,
                        "unsupported_value",
                        value.path(),
                        value.path() + " is supported only as " + String.join(" or ", values) + ".");
            }
        });
    }

    void refuseOthers() {
        object.asMap().forEach((name, json) -> {
            if (!read.contains(name) && !json.isJsonNull()) {
                throw new ApiError(
                        400,
                        "unsupported_parameter",
                        prefix + name,
                        prefix + name + " is not supported. Leave it out.");
            }
        });
    }

    /** A parsed value takes some fifty times the two bytes that can spell it, so a body's size is too loose a bound. */
    private static final class BoundedReader extends JsonReader {
        private static final int MOST_VALUES = 300_000;

        private int values;

        BoundedReader(String text) {
            super(new StringReader(text));
            setStrictness(Strictness.STRICT);
        }

        @Override
        public boolean hasNext() throws IOException {
            boolean more = super.hasNext();
            if (more && ++values > MOST_VALUES) {
                throw new ApiError(413, "body_too_large", "The body has more than " + MOST_VALUES + " values.");
            }
            return more;
        }
    }
}
