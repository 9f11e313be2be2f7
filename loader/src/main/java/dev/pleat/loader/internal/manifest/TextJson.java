package dev.pleat.loader.internal.manifest;

import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;

/** A model's tokenizer, chat template, stop tokens and sampling defaults in a manifest. */
final class TextJson {
    private TextJson() {}

    static Fields write(TextParts text, int vocabularySize, TensorNames tensors) {
        // Some configurations name a stop token that the model cannot produce.
        int[] stopTokens = Arrays.stream(text.stopTokens())
                .filter(id -> id >= 0 && id < vocabularySize)
                .toArray();
        return new Fields()
                .putIfPresent(
                        "tokenizer",
                        text.tokenizer(),
                        tokenizer -> new Fields()
                                .put("format", tokenizer.format())
                                .put("document", tensors.document("tokenizer", tokenizer.content())))
                .put("chatTemplate", text.chatTemplate())
                .put("specialTokens", new TreeMap<>(text.specialTokens()))
                .put("stopTokens", stopTokens)
                .put("defaults", writeDefaults(text.defaults()));
    }

    static TextParts read(Node node, int vocabularySize, NamedTensors tensors) {
        node.only("tokenizer", "chatTemplate", "specialTokens", "stopTokens", "defaults");
        Node specials = node.get("specialTokens");
        Map<String, String> specialTokens = new TreeMap<>();
        specials.keys().forEach(key -> specialTokens.put(key, specials.get(key).string()));
        return new TextParts(
                node.get("tokenizer").ifPresent(tokenizer -> readTokenizer(tokenizer, tensors)),
                node.get("chatTemplate").ifPresent(Node::string),
                Collections.unmodifiableMap(specialTokens),
                node.get("stopTokens").integers(0, vocabularySize - 1),
                readDefaults(node.get("defaults")));
    }

    private static TokenizerFile readTokenizer(Node node, NamedTensors tensors) {
        node.only("format", "document");
        return new TokenizerFile(
                node.file(),
                node.get("format").constant("tokenizer format", TokenizerFile.Format.class),
                tensors.document(node.get("document")));
    }

    private static Fields writeDefaults(GenerationOptions options) {
        GenerationOptions unset = GenerationOptions.defaults();
        return new Fields()
                .putUnless("maxTokens", options.maxTokens(), unset.maxTokens())
                .putUnless("temperature", options.temperature(), unset.temperature())
                .putUnless("topK", options.topK(), unset.topK())
                .putUnless("topP", options.topP(), unset.topP())
                .putUnless("minP", options.minP(), unset.minP())
                .putUnless("repetitionPenalty", options.repetitionPenalty(), unset.repetitionPenalty())
                .put("seed", options.seed().isPresent() ? options.seed().getAsLong() : null)
                .putUnless("stopStrings", options.stopStrings(), Collections.emptyList())
                .putUnless("templateVariables", options.templateVariables(), Collections.emptyMap());
    }

    private static GenerationOptions readDefaults(Node node) {
        GenerationOptions.Builder options = GenerationOptions.builder();
        for (String key : node.keys()) {
            Node value = node.get(key);
            value.build(() -> switch (key) {
                case "maxTokens" -> options.maxTokens(value.natural());
                case "temperature" -> options.temperature(value.number());
                case "topK" -> options.topK(value.natural());
                case "topP" -> options.topP(value.number());
                case "minP" -> options.minP(value.number());
                case "repetitionPenalty" -> options.repetitionPenalty(value.number());
                case "seed" -> options.seed(value.whole(Long.MIN_VALUE, Long.MAX_VALUE));
                case "stopStrings" -> value.list(stop -> options.stop(stop.string()));
                case "templateVariables" -> {
                    value.keys()
                            .forEach(name -> options.templateVariable(
                                    name, value.get(name).plain()));
                    yield options;
                }
                default -> throw node.unknown("key", key);
            });
        }
        return options.build();
    }
}
