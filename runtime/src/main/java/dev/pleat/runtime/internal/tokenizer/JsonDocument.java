package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonParseException;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.MalformedJsonException;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.runtime.internal.text.Excerpt;
import java.io.EOFException;
import java.io.IOException;
import java.io.Reader;
import java.nio.charset.CharacterCodingException;

/** Streams one JSON document, turning each way in which that can fail into an error that names the file. */
final class JsonDocument {
    interface Content<T> {
        T read(BoundedJsonReader json) throws IOException;
    }

    private JsonDocument() {}

    static <T> T read(String sourceName, Reader source, Content<T> content) {
        BoundedJsonReader json = BoundedJsonReader.streamed(sourceName, source);
        json.setStrictness(Strictness.STRICT);
        try {
            T result = content.read(json);
            if (json.peek() != JsonToken.END_DOCUMENT) {
                throw Refusal.damaged("something follows its JSON");
            }
            return result;
        } catch (Refusal refusal) {
            throw refusal.naming(sourceName);
        } catch (JsonParseException e) {
            throw explain(sourceName, json, e.getCause() == null ? e : e.getCause());
        } catch (IOException | IllegalStateException | NumberFormatException e) {
            throw explain(sourceName, json, e);
        }
    }

    private static PleatException explain(String sourceName, JsonReader json, Throwable cause) {
        String place = Excerpt.of(json.getPath());
        String predicate;
        if (cause instanceof EOFException) {
            predicate = " is cut short at " + place + ". Download it again.";
        } else if (cause instanceof MalformedJsonException || cause instanceof CharacterCodingException) {
            predicate = " is not valid UTF-8 JSON at " + place + ". Download it again.";
        } else if (cause instanceof IOException) {
            predicate = " cannot be read: " + cause + ". Check the file, or download it again.";
        } else {
            predicate = " has the wrong kind of value at " + place + ". Download or convert it again.";
        }
        return new PleatException(sourceName + predicate, cause);
    }
}
