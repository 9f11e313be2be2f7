package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.runtime.internal.text.Excerpt;
import java.io.IOException;
import java.util.List;
import java.util.stream.DoubleStream;
import org.jspecify.annotations.Nullable;

/** Streams the "model" section of a tokenizer.json, whose keys may come in any order. */
final class ModelSection {
    private static final int MOST_SETTINGS = 64;

    private final JsonObject settings = new JsonObject();
    private @Nullable Vocabulary vocabulary;
    private MergeTable.@Nullable Builder merges;
    private boolean hasMerges;
    private double @Nullable [] scores;

    /** Merges that came before the vocabulary: their tokens end to end, and where each token ends. */
    private final StringBuilder earlyTokens = new StringBuilder();

    private final IntList earlyEnds = new IntList();

    private ModelSection() {}

    static WordModel read(BoundedJsonReader json) throws IOException {
        ModelSection section = new ModelSection();
        json.beginObject();
        while (json.hasNext()) {
            String name = json.nextName();
            switch (name) {
                case "vocab" -> section.readVocabulary(json);
                case "merges" -> section.readMerges(json);
                default -> {
                    if (section.settings.size() == MOST_SETTINGS) {
                        throw Refusal.damaged("its model has more than " + MOST_SETTINGS + " options");
                    }
                    section.settings.add(name, json.tree());
                }
            }
        }
        json.endObject();
        return section.build();
    }

    private WordModel build() {
        Options options = new Options("model", settings);
        // Older files name no type.
        String evidentType = scores != null
                ? "Unigram"
                : options.has("max_input_chars_per_word") ? "WordPiece" : hasMerges ? "BPE" : "WordLevel";
        String type = options.string("type", evidentType);
        WordModel model = switch (type) {
            case "BPE" -> bpe(options);
            case "WordPiece" -> wordPiece(options);
            case "Unigram" -> unigram(options);
            default -> throw Refusal.unsupported("the tokenizer model " + Excerpt.of(type));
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

    private WordModel wordPiece(Options options) {
        int unknown = vocabulary == null ? -1 : vocabulary.idOf(options.string("unk_token"));
        if (vocabulary == null || unknown < 0) {
            throw Refusal.damaged("its WordPiece model lacks \"vocab\", or its unknown token");
        }
        return new WordPiece(
                vocabulary,
                options.string("continuing_subword_prefix", "##"),
                unknown,
                options.count("max_input_chars_per_word"));
    }

    private WordModel unigram(Options options) {
        if (vocabulary == null || scores == null) {
            throw Refusal.damaged("its Unigram model lacks a list of tokens and scores");
        } else if (options.flag("byte_fallback", false)) {
            throw options.unsupportedValue("byte_fallback");
        } else if (!options.has("unk_id")) {
            throw Refusal.unsupported("a Unigram model with no unknown token");
        }
        return new Unigram(vocabulary, scores, options.count("unk_id"));
    }

    private void readVocabulary(JsonReader json) throws IOException {
        if (vocabulary != null) {
            throw Refusal.damaged("it has two vocabularies");
        }
        Vocabulary.Builder builder = new Vocabulary.Builder();
        if (json.peek() == JsonToken.BEGIN_ARRAY) {
            DoubleStream.Builder listed = DoubleStream.builder();
            json.beginArray();
            for (int id = 0; json.hasNext(); id++) {
                json.beginArray();
                builder.add(json.nextString(), id);
                listed.add(json.nextDouble());
                json.endArray();
            }
            json.endArray();
            scores = listed.build().toArray();
        } else {
            json.beginObject();
            while (json.hasNext()) {
                builder.add(json.nextName(), json.nextInt());
            }
            json.endObject();
        }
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
