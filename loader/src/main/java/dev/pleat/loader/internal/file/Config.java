package dev.pleat.loader.internal.file;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.PleatException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** An object from one of a checkpoint's JSON files. A null counts as absent, and a wrong type is an error. */
public final class Config {

    /** The file, and the keys that lead to this object. */
    private final String place;

    private final JsonObject json;

    private Config(String place, JsonObject json) {
        this.place = place;
        this.json = json;
    }

    /** Empty if there is no such file. */
    public static Config read(Path file) {
        return of(String.valueOf(file.getFileName()), exists(file) ? TextFile.object(file) : new JsonObject());
    }

    /** For Pleat's own tables of defaults. */
    public static Config parse(String name, String text) {
        return of(name, JsonParser.parseString(text).getAsJsonObject());
    }

    public static Config of(String name, JsonObject json) {
        return new Config(name + ": ", json);
    }

    /** A small file's text, or null if there is no such file. */
    public static @Nullable String text(Path file) {
        return exists(file) ? TextFile.read(file) : null;
    }

    /** A broken link counts, so that a snapshot that has lost a file fails instead of going without it. */
    public static boolean exists(Path file) {
        return Files.exists(file, LinkOption.NOFOLLOW_LINKS);
    }

    /** This object, with the other's values for the keys that it lacks. An explicit null is kept. */
    public Config orElse(Config defaults) {
        JsonObject merged = new JsonObject();
        merged.asMap().putAll(defaults.json.asMap());
        merged.asMap().putAll(json.asMap());
        return new Config(place, merged);
    }

    public Set<String> keys() {
        return json.keySet();
    }

    public boolean has(String key) {
        return !get(key).isJsonNull();
    }

    public boolean isObject(String key) {
        return get(key).isJsonObject();
    }

    public boolean isString(String key) {
        return get(key).isJsonPrimitive() && get(key).getAsJsonPrimitive().isString();
    }

    /** Empty if the key is absent. */
    public Config object(String key) {
        if (has(key) && !isObject(key)) {
            throw invalid(key, "an object");
        }
        return new Config(place + key + ".", has(key) ? get(key).getAsJsonObject() : new JsonObject());
    }

    /** The values of a list, of a single value, or of an absent key, each read by {@code element}. */
    public <T> List<T> list(String key, BiFunction<Config, String, T> element) {
        List<T> values = new ArrayList<>();
        if (get(key) instanceof JsonArray array) {
            for (JsonElement value : array) {
                String name = key + "[" + values.size() + "]";
                JsonObject holder = new JsonObject();
                holder.add(name, value);
                values.add(element.apply(new Config(place, holder), name));
            }
        } else if (has(key)) {
            values.add(element.apply(this, key));
        }
        return values;
    }

    public String string(String key) {
        if (!isString(key)) {
            throw invalid(key, "a string");
        }
        return get(key).getAsString();
    }

    public String string(String key, String fallback) {
        return has(key) ? string(key) : fallback;
    }

    public boolean flag(String key, boolean fallback) {
        if (has(key)
                && !(get(key).isJsonPrimitive() && get(key).getAsJsonPrimitive().isBoolean())) {
            throw invalid(key, "true or false");
        }
        return has(key) ? get(key).getAsBoolean() : fallback;
    }

    public double number(String key) {
        if (!get(key).isJsonPrimitive()
                || !get(key).getAsJsonPrimitive().isNumber()
                || !Double.isFinite(get(key).getAsDouble())) {
            throw invalid(key, "a number");
        }
        return get(key).getAsDouble();
    }

    public double number(String key, double fallback) {
        return has(key) ? number(key) : fallback;
    }

    public double positiveNumber(String key) {
        if (number(key) <= 0) {
            throw invalid(key, "above zero");
        }
        return number(key);
    }

    public int integer(String key, int least, int most) {
        double value = number(key);
        if (value < least || value > most || value != Math.rint(value)) {
            throw invalid(key, "a whole number from " + least + (most == Integer.MAX_VALUE ? " up" : " to " + most));
        }
        return (int) value;
    }

    public int positive(String key) {
        return integer(key, 1, Integer.MAX_VALUE);
    }

    /** Whether a key holds anything but null, false, or an empty object, list or string. */
    public boolean isSet(String key) {
        return has(key) && !get(key).toString().matches("false|\\{\\}|\\[\\]|\"\"");
    }

    /** Refuses the first of these keys that is set. */
    public void refuse(String remedy, String... keys) {
        for (String key : keys) {
            if (isSet(key)) {
                throw unsupported(key, remedy);
            }
        }
    }

    /** Refuses any key that is set and is not among these. */
    public void refuseOthers(String remedy, String... known) {
        refuse(
                remedy,
                keys().stream()
                        .filter(key -> !Arrays.asList(known).contains(key))
                        .toArray(String[]::new));
    }

    /** A string in lower case, which must be one of those supported. The first stands for an absent key. */
    public String choice(String key, String... supported) {
        String value = string(key, supported[0]).toLowerCase(Locale.ROOT);
        if (!Arrays.asList(supported).contains(value)) {
            throw unsupported(key, "Pleat reads " + String.join(", ", supported) + ".");
        }
        return value;
    }

    public PleatException invalid(String key, String expected) {
        return new PleatException(place + key + " should be " + expected + ", but is " + shown(key) + ".");
    }

    /** For a setting that Pleat understands and does not have. */
    public PleatException unsupported(String key, String remedy) {
        return new PleatException(place + key + " is " + shown(key) + ", which is not supported. " + remedy);
    }

    private String shown(String key) {
        String value = has(key) ? get(key).toString() : "absent";
        return value.length() > 60 ? value.substring(0, 60) + "..." : value;
    }

    private JsonElement get(String key) {
        JsonElement value = json.get(key);
        return value == null ? JsonNull.INSTANCE : value;
    }
}
