package dev.pleat.compress.internal.calibration;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Reads the documents of a file of plain text, which is one document, of JSON Lines, or of a JSON array. */
public final class CalibrationFile {
    /** Far more than is ever sampled from, and little enough to hold. */
    private static final int MOST_CHARACTERS = 1 << 26;

    private static final List<String> TEXT_KEYS = List.of("text", "content", "messages");

    private CalibrationFile() {}

    public static List<String> read(Path file) {
        String text = TextFile.startOfNamed(file, MOST_CHARACTERS);
        if (text.indexOf('\0') >= 0) {
            throw new PleatException(file + " is not text: it holds NUL characters. Give plain text or JSON Lines.");
        }
        if (text.stripLeading().startsWith("[") && parse(text) instanceof JsonArray items) {
            return IntStream.range(0, items.size())
                    .mapToObj(i -> document(items.get(i), "Item " + (i + 1) + " of " + file))
                    .toList();
        }
        List<String> lines = text.lines().toList();
        String first =
                lines.stream().filter(line -> !line.isBlank()).findFirst().orElse("");
        boolean named = file.toString().toLowerCase(Locale.ROOT).matches(".*\\.(jsonl|ndjson)");
        if (!named && file.toString().endsWith(".json") && text.stripLeading().startsWith("[")) {
            throw new PleatException(file + " is not a whole JSON array of at most " + MOST_CHARACTERS
                    + " characters. Give JSON Lines.");
        }
        if (!named && !(first.strip().startsWith("{") && parse(first) != null)) {
            return List.of(text);
        }
        return IntStream.range(0, lines.size())
                .filter(i -> !lines.get(i).isBlank())
                .mapToObj(i -> document(parse(lines.get(i)), "Line " + (i + 1) + " of " + file))
                .toList();
    }

    private static String document(@Nullable JsonElement json, String place) {
        if (json == null) {
            throw new PleatException(place + " is not JSON. JSON Lines has one whole value on each line.");
        }
        String text = textOf(json);
        if (text == null) {
            throw new PleatException(
                    place + " has no text. Give a string, or an object with \"text\", \"content\" or \"messages\".");
        }
        return text;
    }

    private static @Nullable JsonElement parse(String line) {
        try (JsonReader reader = new JsonReader(new StringReader(line))) {
            reader.setStrictness(Strictness.STRICT);
            JsonElement json = JsonParser.parseReader(reader);
            return reader.peek() == JsonToken.END_DOCUMENT ? json : null;
        } catch (IOException | JsonParseException _) {
            return null;
        }
    }

    private static @Nullable String textOf(JsonElement json) {
        if (json.isJsonPrimitive()) {
            return json.getAsJsonPrimitive().isString() ? json.getAsString() : null;
        }
        if (json.isJsonArray()) {
            List<String> parts = json.getAsJsonArray().asList().stream()
                    .map(CalibrationFile::textOf)
                    .filter(Objects::nonNull)
                    .toList();
            return parts.isEmpty() ? null : String.join("\n\n", parts);
        }
        return TEXT_KEYS.stream()
                .filter(key -> json.isJsonObject() && json.getAsJsonObject().has(key))
                .findFirst()
                .map(key -> textOf(json.getAsJsonObject().get(key)))
                .orElse(null);
    }
}
