package dev.pleat.loader.internal.text;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import com.google.gson.stream.JsonReader;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;

/** A checkpoint's tokenizer_config.json, completed by the files in which older checkpoints kept parts of it. */
final class LegacySettings {
    static final String ADDED_TOKENS = "added_tokens_decoder";

    private final Path folder;
    private final JsonObject values;

    LegacySettings(Path folder) {
        this.folder = folder;
        values = readObject(folder.resolve("tokenizer_config.json"));
        if (!values.has(ADDED_TOKENS)) {
            values.asMap()
                    .putAll(readObject(folder.resolve("special_tokens_map.json"))
                            .asMap());
        }
    }

    /** Which of the families that keep their vocabulary in {@code file} this checkpoint belongs to. */
    LegacyFamily family(Path file, LegacyFamily... possible) {
        JsonObject model = readObject(folder.resolve("config.json"));
        String tokenizerClass = text(values, "tokenizer_class", text(model, "tokenizer_class", ""));
        String modelType = text(model, "model_type", "");
        LegacyFamily family = LegacyFamily.of(tokenizerClass, modelType);
        if (family == null || !Arrays.asList(possible).contains(family)) {
            String owner = tokenizerClass.isEmpty()
                    ? "the model type \"" + modelType + '"'
                    : "the tokenizer class \"" + tokenizerClass + '"';
            throw new PleatException(file + " does not say how text is split, and Pleat does not know that for " + owner
                    + ". Add a tokenizer.json; transformers writes one with save_pretrained.");
        }
        return family;
    }

    Map<String, JsonElement> values() {
        return values.asMap();
    }

    /** The ids of added_tokens.json, if there is one. */
    Map<String, Integer> addedIds() {
        Path file = folder.resolve("added_tokens.json");
        return Files.exists(file) ? readIds(file) : Map.of();
    }

    boolean flag(String key, boolean otherwise) {
        return flag(values, key, otherwise);
    }

    boolean flag(JsonObject object, String key, boolean otherwise) {
        JsonElement value = object.get(key);
        if (value instanceof JsonPrimitive primitive && primitive.isBoolean()) {
            return primitive.getAsBoolean();
        } else if (value == null || value.isJsonNull()) {
            return otherwise;
        }
        throw invalid(key, "true or false");
    }

    String text(JsonObject object, String key, String otherwise) {
        JsonElement value = object.get(key);
        if (value instanceof JsonPrimitive primitive && primitive.isString()) {
            return primitive.getAsString();
        } else if (value == null || value.isJsonNull()) {
            return otherwise;
        }
        throw invalid(key, "a string");
    }

    PleatException invalid(String key, String kind) {
        return new PleatException("\"" + key + "\" in the tokenizer settings of " + folder + " is not " + kind
                + ". Correct it, or download the checkpoint again.");
    }

    /** Reads a JSON object of tokens and their ids. */
    static Map<String, Integer> readIds(Path file) {
        Map<String, Integer> ids = new LinkedHashMap<>();
        JsonReader json = BoundedJsonReader.whole(file.toString(), new StringReader(TextFile.read(file)));
        try {
            json.beginObject();
            while (json.hasNext()) {
                ids.put(json.nextName(), json.nextInt());
            }
            json.endObject();
        } catch (IOException | IllegalStateException | NumberFormatException e) {
            throw new PleatException(file + " is not a JSON object of tokens and ids. Download it again.", e);
        }
        return ids;
    }

    private static JsonObject readObject(Path file) {
        return Files.exists(file) ? TextFile.object(file) : new JsonObject();
    }
}
