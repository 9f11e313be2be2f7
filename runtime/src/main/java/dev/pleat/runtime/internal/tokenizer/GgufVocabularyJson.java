package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.runtime.internal.text.Excerpt;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The JSON form of a {@link GgufVocabulary}: one object with a key for each component. */
final class GgufVocabularyJson {
    private static final int MOST_KEYS = 64;

    /** As many as a GGUF file's list may have. */
    private static final int MOST_ENTRIES = 1 << 20;

    private GgufVocabularyJson() {}

    static void write(GgufVocabulary vocabulary, JsonWriter json) throws IOException {
        json.beginObject();
        json.name("model").value(vocabulary.model());
        json.name("pre").value(vocabulary.pre());
        json.name("bosId").value(vocabulary.bosId());
        json.name("eosId").value(vocabulary.eosId());
        json.name("unknownId").value(vocabulary.unknownId());
        json.name("addBos").value(vocabulary.addBos());
        json.name("addEos").value(vocabulary.addEos());
        json.name("addSpacePrefix").value(vocabulary.addSpacePrefix());
        writeStrings(json.name("tokens"), vocabulary.tokens());
        writeStrings(json.name("merges"), vocabulary.merges());
        json.name("types").beginArray();
        for (int type : vocabulary.types()) {
            json.value(type);
        }
        json.endArray();
        json.name("scores").beginArray();
        for (float score : vocabulary.scores()) {
            if (Float.isFinite(score)) {
                json.value(score);
            } else { // JSON has no number for these.
                json.value(Float.toString(score));
            }
        }
        json.endArray().endObject().flush();
    }

    static GgufVocabulary read(BoundedJsonReader json) throws IOException {
        JsonObject scalars = new JsonObject();
        List<String> tokens = new ArrayList<>();
        List<String> merges = new ArrayList<>();
        IntList types = new IntList();
        IntList scoreBits = new IntList();
        Set<String> names = new HashSet<>();
        json.beginObject();
        while (json.hasNext()) {
            String name = json.nextName();
            if (!names.add(name) || names.size() > MOST_KEYS) {
                throw Refusal.damaged("it has " + Excerpt.of(name) + " twice, or too many keys");
            }
            switch (name) {
                case "tokens" -> readArray(json, tokens::add);
                case "merges" -> readArray(json, merges::add);
                case "types" -> readArray(json, type -> types.add(Integer.parseInt(type)));
                case "scores" -> readArray(json, score -> scoreBits.add(Float.floatToIntBits(Float.parseFloat(score))));
                default -> scalars.add(name, json.tree());
            }
        }
        json.endObject();
        float[] scores = new float[scoreBits.size()];
        for (int id = 0; id < scores.length; id++) {
            scores[id] = Float.intBitsToFloat(scoreBits.get(id));
        }
        Options options = new Options("vocabulary", scalars);
        GgufVocabulary vocabulary = new GgufVocabulary(
                options.string("model"),
                options.has("pre") ? options.string("pre") : null,
                tokens,
                scores,
                types.toArray(),
                merges,
                id(options, "bosId"),
                id(options, "eosId"),
                id(options, "unknownId"),
                flag(options, "addBos"),
                flag(options, "addEos"),
                flag(options, "addSpacePrefix"));
        options.refuseUnknownKeys();
        return vocabulary;
    }

    private static void writeStrings(JsonWriter json, List<String> strings) throws IOException {
        json.beginArray();
        for (String string : strings) {
            json.value(string);
        }
        json.endArray();
    }

    private static void readArray(JsonReader json, Consumer<String> elements) throws IOException {
        json.beginArray();
        for (int count = 0; json.hasNext(); count++) {
            if (count == MOST_ENTRIES) {
                throw Refusal.unsupported("a list of more than " + MOST_ENTRIES + " entries");
            }
            elements.accept(json.nextString());
        }
        json.endArray();
    }

    private static int id(Options options, String key) {
        return !options.has(key) || options.get(key).equals(new JsonPrimitive(-1)) ? -1 : options.count(key);
    }

    private static @Nullable Boolean flag(Options options, String key) {
        return options.has(key) ? options.flag(key, false) : null;
    }
}
