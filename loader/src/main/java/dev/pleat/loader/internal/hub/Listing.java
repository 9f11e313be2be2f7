package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.JsonWriter;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.StringWriter;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** The files of one commit, each with its size or {@link #UNKNOWN_SIZE}. */
record Listing(String commit, SortedMap<String, Long> files) {
    static final long UNKNOWN_SIZE = -1;

    /** Reads the hub's form: {@code {"sha": commit, "siblings": [{"rfilename": name, "size": bytes}]}}. */
    static Listing fromHub(byte[] document) throws IOException {
        String commit = "";
        SortedMap<String, Long> files = new TreeMap<>();
        try (JsonReader json = reader(document)) {
            json.beginObject();
            while (json.hasNext()) {
                switch (json.nextName()) {
                    case "sha" -> commit = json.nextString();
                    case "siblings" -> {
                        json.beginArray();
                        while (json.hasNext()) {
                            readFile(json, "", files);
                        }
                        json.endArray();
                    }
                    default -> json.skipValue();
                }
            }
            json.endObject();
        } catch (IllegalStateException | NumberFormatException e) {
            throw new IOException(e);
        }
        return new Listing(commit, files);
    }

    /** Reads the cache's form: {@code {"files": {name: {"size": bytes}}}}. */
    static Listing fromCache(String commit, byte[] document) throws IOException {
        SortedMap<String, Long> files = new TreeMap<>();
        try (JsonReader json = reader(document)) {
            json.beginObject();
            while (!json.nextName().equals("files")) {
                json.skipValue();
            }
            json.beginObject();
            while (json.hasNext()) {
                readFile(json, json.nextName(), files);
            }
            json.endObject();
        } catch (IllegalStateException | NumberFormatException e) {
            throw new IOException(e);
        }
        return new Listing(commit, files);
    }

    byte[] toCache() throws IOException {
        StringWriter text = new StringWriter();
        try (JsonWriter json = new JsonWriter(text)) {
            json.beginObject().name("files").beginObject();
            for (Map.Entry<String, Long> file : files.entrySet()) {
                json.name(file.getKey()).beginObject();
                if (file.getValue() != UNKNOWN_SIZE) {
                    json.name("size").value(file.getValue());
                }
                json.endObject();
            }
            json.endObject().endObject();
        }
        return text.toString().getBytes(UTF_8);
    }

    long size(String file) {
        return files.getOrDefault(file, UNKNOWN_SIZE);
    }

    /** Takes the sizes that this listing lacks from another of the same commit. */
    void addSizes(Listing other) {
        files.replaceAll((file, size) -> size == UNKNOWN_SIZE ? other.size(file) : size);
    }

    private static void readFile(JsonReader json, String key, Map<String, Long> files) throws IOException {
        String name = key;
        long size = UNKNOWN_SIZE;
        json.beginObject();
        while (json.hasNext()) {
            String field = json.nextName();
            if (field.equals("rfilename")) {
                name = json.nextString();
            } else if (field.equals("size") && json.peek() == JsonToken.NUMBER) {
                size = json.nextLong();
            } else {
                json.skipValue();
            }
        }
        json.endObject();
        files.put(name, size);
    }

    private static JsonReader reader(byte[] document) {
        return BoundedJsonReader.whole(
                "The repository's listing", new InputStreamReader(new ByteArrayInputStream(document), UTF_8));
    }
}
