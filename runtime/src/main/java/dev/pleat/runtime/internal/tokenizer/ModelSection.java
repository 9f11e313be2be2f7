package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Streams the "model" section of a tokenizer.json, whose keys may come in any order. */
final class ModelSection {
    private final JsonObject settings = new JsonObject();
    private @Nullable Vocabulary vocabulary;
    private MergeTable.@Nullable Builder merges;
    private boolean hasMerges;

    /** Merges that came before the vocabulary: their tokens end to end, and where each token ends. */
    private final StringBuilder earlyTokens = new StringBuilder();

    private final IntList earlyEnds = new IntList();

    private ModelSection() {}

    static WordModel read(JsonReader json) throws IOException {
        ModelSection section = new ModelSection();
        json.beginObject();
        while (json.hasNext()) {
            String name = json.nextName();
            switch (name) {
                case "vocab" -> section.readVocabulary(json);
                case "merges" -> section.readMerges(json);
                default -> section.settings.add(name, JsonParser.parseReader(json));
            }
        }
        json.endObject();
        return section.build();
    }

    private WordModel build() {
        Options options = new Options("model", settings);
        // Older files name no type.
        String evidentType = options.has("max_input_chars_per_word") ? "WordPiece" : hasMerges ? "BPE" : "WordLevel";
        String type = options.string("type", evidentType);
        WordModel model = switch (type) {
            case "BPE" -> bpe(options);
            default -> throw Refusal.unsupported("the tokenizer model " + Refusal.quote(type));
        };
        options.refuseUnknownKeys();
        return model;
    }

    private WordModel bpe(Options options) {
        if (vocabulary == null || merges == null || !hasMerges) {
            throw Refusal.damaged("its BPE model lacks \"vocab\" or \"merges\"");
        }
        if (options.has("dropout") && !options.get("dropout").equals(new JsonPrimitive(0.0))) {
            throw options.unsupportedValue("dropout");
        }
        for (String affix : List.of("continuing_subword_prefix", "end_of_word_suffix")) {
            if (!options.string(affix, "").isEmpty()) {
                throw options.unsupportedValue(affix);
            }
        }
        return new RankedBpe(
                vocabulary,
                merges.build(),
                options.flag("byte_fallback", false) ? new ByteTokens(vocabulary) : null,
                options.has("unk_token") ? options.string("unk_token") : null,
                options.flag("fuse_unk", false),
                options.flag("ignore_merges", false));
    }

    private void readVocabulary(JsonReader json) throws IOException {
        if (json.peek() == JsonToken.BEGIN_ARRAY) { // Only Unigram lists its tokens, each with a score.
            throw Refusal.unsupported("the tokenizer model \"Unigram\"");
        }
        if (vocabulary != null) {
            throw Refusal.damaged("it has two vocabularies");
        }
        Vocabulary.Builder builder = new Vocabulary.Builder();
        json.beginObject();
        while (json.hasNext()) {
            builder.add(json.nextName(), json.nextInt());
        }
        json.endObject();
        vocabulary = builder.build();
        merges = new MergeTable.Builder(vocabulary);
        for (int i = 0; i < earlyEnds.size(); i += 2) {
            merges.add(earlyToken(i), earlyToken(i + 1));
        }
    }

    private void readMerges(JsonReader json) throws IOException {
        hasMerges = true;
        json.beginArray();
        while (json.hasNext()) {
            if (json.peek() == JsonToken.BEGIN_ARRAY) {
                json.beginArray();
                addMerge(json.nextString(), json.nextString());
                json.endArray();
            } else {
                String merge = json.nextString();
                if (!merge.startsWith("#version")) { // The heading of merges.txt, which some converters keep.
                    MergeTable.split(merge, this::addMerge);
                }
            }
        }
        json.endArray();
    }

    private void addMerge(String left, String right) {
        if (merges != null) {
            merges.add(left, right);
        } else {
            MergeTable.checkCount(earlyEnds.size() / 2);
            earlyEnds.add(earlyTokens.append(left).length());
            earlyEnds.add(earlyTokens.append(right).length());
        }
    }

    private String earlyToken(int index) {
        return earlyTokens.substring(index == 0 ? 0 : earlyEnds.get(index - 1), earlyEnds.get(index));
    }
}
