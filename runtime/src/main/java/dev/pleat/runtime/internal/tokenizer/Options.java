package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.pleat.runtime.internal.regex.Unicode;
import dev.pleat.runtime.internal.text.Excerpt;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;

/** One small object of a tokenizer.json. It notes which keys were asked for, so that any other can be refused. */
final class Options {
    private final String role;
    private final JsonObject object;
    private final Set<String> known = new HashSet<>();

    /** {@code role} says what the object is, such as "normalizer". */
    Options(String role, JsonElement element) {
        if (!element.isJsonObject()) {
            throw Refusal.damaged("the " + role + " is not a JSON object");
        }
        this.role = role;
        this.object = element.getAsJsonObject();
    }

    String type() {
        return string("type");
    }

    boolean has(String key) {
        known.add(key);
        return object.has(key) && !object.get(key).isJsonNull();
    }

    /** Accepts options that change neither ids nor text. */
    void ignore(String... keys) {
        known.addAll(Arrays.asList(keys));
    }

    JsonElement get(String key) {
        if (!has(key)) {
            throw Refusal.damaged("the " + role + " has no " + Excerpt.of(key));
        }
        return object.get(key);
    }

    Options object(String key) {
        return new Options(role + "'s " + Excerpt.of(key), get(key));
    }

    JsonArray array(String key) {
        require(get(key).isJsonArray(), key, "a list");
        return get(key).getAsJsonArray();
    }

    String string(String key) {
        require(get(key) instanceof JsonPrimitive value && value.isString(), key, "a string");
        return Unicode.replaceLoneSurrogates(get(key).getAsString());
    }

    String string(String key, String otherwise) {
        return has(key) ? string(key) : otherwise;
    }

    String character(String key) {
        String text = string(key);
        require(text.codePointCount(0, text.length()) == 1, key, "one character");
        return text;
    }

    boolean flag(String key, boolean otherwise) {
        if (!has(key)) {
            return otherwise;
        }
        require(get(key) instanceof JsonPrimitive value && value.isBoolean(), key, "true or false");
        return get(key).getAsBoolean();
    }

    int count(String key) {
        return count(key, get(key));
    }

    /** An element of the list under {@code key}, as a whole number that is not negative. */
    int count(String key, JsonElement element) {
        double number = element instanceof JsonPrimitive value && value.isNumber() ? value.getAsDouble() : -1;
        require(number >= 0 && number == (int) number, key, "a whole number");
        return (int) number;
    }

    Refusal unsupportedType() {
        return Refusal.unsupported("the " + role + " " + Excerpt.of(type()));
    }

    Refusal unsupportedValue(String key) {
        JsonElement value = get(key);
        String shown = Excerpt.of(value.isJsonPrimitive() ? value.getAsString() : value.toString());
        return Refusal.unsupported("the value " + shown + " for the " + role + " option " + Excerpt.of(key));
    }

    void refuseUnknownKeys() {
        for (String key : object.keySet()) {
            if (!known.contains(key)) {
                throw Refusal.unsupported("the " + role + " option " + Excerpt.of(key));
            }
        }
    }

    private void require(boolean holds, String key, String kind) {
        if (!holds) {
            throw Refusal.damaged(Excerpt.of(key) + " of the " + role + " is not " + kind);
        }
    }
}
