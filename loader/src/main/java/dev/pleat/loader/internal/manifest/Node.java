package dev.pleat.loader.internal.manifest;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A place in a manifest, which may be empty. Each accessor checks what is there, and an error names the place. */
public final class Node {
    private final String file;
    private final String path;
    private final JsonElement value;

    private Node(String file, String path, @Nullable JsonElement value) {
        this.file = file;
        this.path = path;
        this.value = value == null ? JsonNull.INSTANCE : value;
    }

    /** The top of a manifest. {@code file} is what to call its file in messages. */
    static Node parse(String file, String text) {
        try (JsonReader json = BoundedJsonReader.whole(file, new StringReader(text))) {
            json.setStrictness(Strictness.STRICT);
            JsonElement root = tree(json);
            if (json.peek() != JsonToken.END_DOCUMENT) {
                throw new JsonParseException("Text follows the manifest");
            }
            return new Node(file, "", root);
        } catch (IOException | JsonParseException e) {
            throw new PleatException(file + " is corrupt: its manifest is not well-formed JSON. Make it again.", e);
        }
    }

    /** Gson's own parser would let a repeated key replace the first. The reader bounds the nesting. */
    private static JsonElement tree(JsonReader json) throws IOException {
        if (json.peek() == JsonToken.BEGIN_ARRAY) {
            JsonArray array = new JsonArray();
            json.beginArray();
            while (json.hasNext()) {
                array.add(tree(json));
            }
            json.endArray();
            return array;
        }
        if (json.peek() != JsonToken.BEGIN_OBJECT) {
            return JsonParser.parseReader(json);
        }
        JsonObject object = new JsonObject();
        json.beginObject();
        while (json.hasNext()) {
            String key = json.nextName();
            if (object.has(key)) {
                throw new JsonParseException(json.getPath() + " is repeated");
            }
            object.add(key, tree(json));
        }
        json.endObject();
        return object;
    }

    String file() {
        return file;
    }

    public boolean isPresent() {
        return !value.isJsonNull();
    }

    /** What {@code reader} makes of this place, or null if it is empty. */
    <T> @Nullable T ifPresent(Function<Node, T> reader) {
        return isPresent() ? reader.apply(this) : null;
    }

    public Node get(String key) {
        return new Node(file, path.isEmpty() ? key : path + "." + key, object().get(key));
    }

    public Set<String> keys() {
        return object().keySet();
    }

    /** Refuses any other key, since ignoring one could change what the model computes. */
    public Node only(String... known) {
        for (String key : keys()) {
            if (!Arrays.asList(known).contains(key)) {
                throw unknown("key", key);
            }
        }
        return this;
    }

    /** Whether any object here or below has this string under this key. */
    boolean mentions(String key, String text) {
        return mentions(value, key, new JsonPrimitive(text));
    }

    private static boolean mentions(JsonElement element, String key, JsonElement wanted) {
        if (element instanceof JsonObject object) {
            return wanted.equals(object.get(key))
                    || object.asMap().values().stream().anyMatch(child -> mentions(child, key, wanted));
        }
        return element instanceof JsonArray array
                && array.asList().stream().anyMatch(item -> mentions(item, key, wanted));
    }

    private JsonObject object() {
        if (!value.isJsonObject()) {
            throw expected("an object");
        }
        return value.getAsJsonObject();
    }

    <T> List<T> list(Function<Node, T> reader) {
        if (!value.isJsonArray()) {
            throw expected("a list");
        }
        List<T> items = new ArrayList<>();
        for (JsonElement item : value.getAsJsonArray()) {
            items.add(reader.apply(new Node(file, path + "[" + items.size() + "]", item)));
        }
        return items;
    }

    String string() {
        return primitive(JsonPrimitive::isString, "a string").getAsString();
    }

    boolean bool() {
        return primitive(JsonPrimitive::isBoolean, "true or false").getAsBoolean();
    }

    public long whole(long least, long most) {
        String wanted = "a whole number from " + least + " to " + most;
        try {
            long number =
                    Long.parseLong(primitive(JsonPrimitive::isNumber, wanted).getAsString());
            if (number >= least && number <= most) {
                return number;
            }
        } catch (NumberFormatException e) {
            throw expected(wanted);
        }
        throw expected(wanted);
    }

    int integer(int least, int most) {
        return (int) whole(least, most);
    }

    /** A count, size or index. */
    int natural() {
        return integer(0, Integer.MAX_VALUE);
    }

    int[] integers(int least, int most) {
        return list(item -> item.integer(least, most)).stream()
                .mapToInt(Integer::intValue)
                .toArray();
    }

    double number() {
        return primitive(JsonPrimitive::isNumber, "a number").getAsDouble();
    }

    float single() {
        return primitive(JsonPrimitive::isNumber, "a number").getAsFloat();
    }

    /** The constant that {@link Fields} would write as this string. */
    <E extends Enum<E>> E constant(String kind, Class<E> type) {
        for (E constant : type.getEnumConstants()) {
            if (Fields.spelling(constant).equals(string())) {
                return constant;
            }
        }
        throw unknown(kind, string());
    }

    /** Whatever is here, as strings, booleans, longs, doubles, lists and maps. */
    Object plain() {
        if (value.isJsonArray()) {
            return list(Node::plain);
        }
        if (value.isJsonObject()) {
            Map<String, Object> entries = new LinkedHashMap<>();
            keys().forEach(key -> entries.put(key, get(key).plain()));
            return entries;
        }
        JsonPrimitive primitive = primitive(any -> true, "a value");
        if (!primitive.isNumber()) {
            return primitive.isBoolean() ? (Object) bool() : string();
        }
        return primitive.getAsString().matches("-?[0-9]+") ? (Object) whole(Long.MIN_VALUE, Long.MAX_VALUE) : number();
    }

    private JsonPrimitive primitive(Predicate<JsonPrimitive> test, String wanted) {
        if (!value.isJsonPrimitive() || !test.test(value.getAsJsonPrimitive())) {
            throw expected(wanted);
        }
        return value.getAsJsonPrimitive();
    }

    /** Runs a constructor that checks its arguments, and adds this place to an error that does not name the file. */
    <T> T build(Supplier<T> constructor) {
        try {
            return constructor.get();
        } catch (PleatException | IllegalArgumentException e) {
            if (String.valueOf(e.getMessage()).startsWith(file)) {
                throw e;
            }
            throw new PleatException(file + " is invalid at " + place() + ". " + e.getMessage(), e);
        }
    }

    public PleatException unknown(String kind, String name) {
        return new PleatException(
                file + " uses the " + kind + " '" + name + "' at " + place() + ", which this Pleat does not know. "
                        + (isEditable() ? "Check the spelling, or upgrade Pleat." : "Upgrade Pleat."));
    }

    public PleatException invalid(String fault) {
        return new PleatException(file + " is invalid: " + place() + " " + fault
                + (isEditable() ? ". Correct it." : ". Make the file again."));
    }

    private boolean isEditable() {
        return file.endsWith(".json");
    }

    private PleatException expected(String wanted) {
        String found = value.toString();
        return invalid(
                isPresent()
                        ? "should be " + wanted + ", not "
                                + (found.length() > 40 ? found.substring(0, 40) + "…" : found)
                        : "is missing");
    }

    private String place() {
        return path.isEmpty() ? "the manifest's top level" : "the manifest's " + path;
    }
}
