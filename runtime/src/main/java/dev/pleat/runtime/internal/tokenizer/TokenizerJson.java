package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonObject;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.runtime.internal.text.Excerpt;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Reads a tokenizer.json. Its vocabulary, merges and added tokens are streamed; only the small steps become trees. */
final class TokenizerJson {
    private static final int MAX_ADDED_TOKENS = 1 << 18;

    private TokenizerJson() {}

    static TextCodec read(BoundedJsonReader json) throws IOException {
        JsonObject sections = new JsonObject();
        List<AddedToken> declared = new ArrayList<>();
        WordModel model = null;
        json.beginObject();
        while (json.hasNext()) {
            String name = json.nextName();
            switch (name) {
                case "model" -> model = ModelSection.read(json);
                case "added_tokens" -> readAddedTokens(json, declared);
                case "version", "truncation", "padding" -> json.skipValue();
                case "normalizer", "pre_tokenizer", "post_processor", "decoder" -> sections.add(name, json.tree());
                default -> throw Refusal.unsupported("the section " + Excerpt.of(name));
            }
        }
        json.endObject();
        if (model == null) {
            throw Refusal.damaged("it has no \"model\" section");
        }
        return assemble(model, number(declared, model.vocabulary()), new StepSections(sections));
    }

    private static TextCodec assemble(WordModel model, List<AddedToken> added, StepSections steps) {
        Normalizer normalizer = steps.normalizer();
        Encoder encoder = new Encoder(added, normalizer, steps.preTokenizer(), model);
        // A normalized token swallows what the normalizer adds to it, such as a leading space, and must give it back.
        Map<Integer, String> decodedAs = new HashMap<>();
        for (AddedToken token : added) {
            if (token.normalized()) {
                decodedAs.put(token.id(), normalizer.apply(token.content()));
            }
        }
        Tokens tokens = new Tokens(model.vocabulary(), added, decodedAs);
        PostProcessor markers = steps.postProcessor(tokens.size());
        return new TextCodec(tokens, encoder, markers.single(), markers.pair(), steps.decoder());
    }

    private static void readAddedTokens(BoundedJsonReader json, List<AddedToken> tokens) throws IOException {
        json.beginArray();
        while (json.hasNext()) {
            if (tokens.size() == MAX_ADDED_TOKENS) {
                throw Refusal.unsupported("more than " + MAX_ADDED_TOKENS + " added tokens");
            }
            Options options = new Options("added token", json.passingTree());
            boolean special = options.flag("special", false);
            tokens.add(new AddedToken(
                    options.count("id"),
                    options.string("content"),
                    special,
                    options.flag("normalized", !special),
                    options.flag("single_word", false),
                    options.flag("lstrip", false),
                    options.flag("rstrip", false)));
            options.refuseUnknownKeys();
        }
        json.endArray();
    }

    /**
     * The tokenizers library disregards the ids in the file: a token keeps its id in the vocabulary or takes the next
     * free one. Those are the ids that the model was trained on.
     */
    private static List<AddedToken> number(List<AddedToken> declared, Vocabulary vocabulary) {
        List<AddedToken> numbered = new ArrayList<>();
        Map<String, Integer> ids = new HashMap<>();
        int nextId = vocabulary.distinctTokens();
        for (AddedToken token : declared) {
            if (token.content().isEmpty()) {
                continue;
            }
            int known = ids.getOrDefault(token.content(), vocabulary.idOf(token.content()));
            int id = known < 0 ? nextId : known;
            nextId = Math.max(nextId, id + 1);
            ids.put(token.content(), id);
            numbered.add(token.withId(id));
        }
        return numbered;
    }
}
