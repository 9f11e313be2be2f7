package dev.pleat.loader.internal.gguf;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.loader.internal.tensor.HeldDocument;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import java.io.BufferedWriter;
import java.io.OutputStreamWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.DoubleConsumer;
import org.jspecify.annotations.Nullable;

/** Reads a GGUF file's vocabulary, chat template, stop tokens and sampling defaults. */
final class GgufText {
    private static final String PREFIX = "tokenizer.ggml.";

    /** Most files record one end token, though their model has several, so these are known by their text. */
    private static final List<String> TURN_ENDS = Arrays.asList(
            "<|eot_id|>",
            "<|eom_id|>",
            "<|end_of_text|>",
            "<|im_end|>",
            "<|end|>",
            "<|endoftext|>",
            "<end_of_turn>",
            "<eos>");

    private GgufText() {}

    static @Nullable GgufVocabulary vocabulary(Metadata metadata) {
        String model = metadata.string(PREFIX + "model");
        if (model == null || model.equals("no_vocab") || model.equals("none")) {
            return null;
        }
        return new GgufVocabulary(
                model,
                metadata.string(PREFIX + "pre"),
                metadata.strings(PREFIX + "tokens"),
                metadata.floats(PREFIX + "scores"),
                metadata.integers(PREFIX + "token_type"),
                metadata.strings(PREFIX + "merges"),
                id(metadata, "bos"),
                id(metadata, "eos"),
                id(metadata, "unknown"),
                metadata.flag(PREFIX + "add_bos_token"),
                metadata.flag(PREFIX + "add_eos_token"),
                metadata.flag(PREFIX + "add_space_prefix"));
    }

    /** The vocabulary goes into {@code memory}. */
    static TextParts read(String name, Metadata metadata, Memory memory) {
        GgufVocabulary vocabulary = vocabulary(metadata);
        Set<Integer> stops = new TreeSet<>();
        for (String role : Arrays.asList("eos", "eot", "eom")) {
            stops.add(id(metadata, role));
        }
        stops.remove(-1);
        Map<String, String> specialTokens = new LinkedHashMap<>();
        TokenizerFile tokenizer = null;
        if (vocabulary != null) {
            stops.addAll(turnEnds(vocabulary));
            for (String[] role :
                    new String[][] {{"bos", "bos"}, {"eos", "eos"}, {"unknown", "unk"}, {"padding", "pad"}}) {
                int id = id(metadata, role[0]);
                if (id >= 0 && id < vocabulary.tokens().size()) {
                    specialTokens.put(role[1] + "_token", vocabulary.tokens().get(id));
                }
            }
            tokenizer = HeldDocument.tokenizer(name, TokenizerFile.Format.GGUF_VOCABULARY, memory, out -> {
                vocabulary.write(new BufferedWriter(new OutputStreamWriter(out, UTF_8)));
            });
        }
        return new TextParts(
                tokenizer,
                metadata.string("tokenizer.chat_template"),
                Collections.unmodifiableMap(specialTokens),
                stops.stream().mapToInt(Integer::intValue).toArray(),
                sampling(metadata));
    }

    /** Some writers store an absent id as the largest unsigned integer. */
    private static int id(Metadata metadata, String role) {
        double id = metadata.number(PREFIX + role + "_token_id", -1);
        return id < 0 || id >= Integer.MAX_VALUE ? -1 : (int) id;
    }

    private static List<Integer> turnEnds(GgufVocabulary vocabulary) {
        List<Integer> ids = new ArrayList<>();
        for (String text : TURN_ENDS) {
            int id = vocabulary.tokens().indexOf(text);
            if (id >= 0) {
                ids.add(id);
            }
        }
        return ids;
    }

    private static GenerationOptions sampling(Metadata metadata) {
        GenerationOptions.Builder options = GenerationOptions.builder();
        try {
            setting(metadata, "temp", options::temperature);
            setting(metadata, "top_k", topK -> options.topK(Math.max(0, (int) topK)));
            setting(metadata, "top_p", options::topP);
            setting(metadata, "min_p", options::minP);
            setting(metadata, "penalty_repeat", options::repetitionPenalty);
        } catch (IllegalArgumentException e) {
            throw new PleatException("A general.sampling key is out of range. " + e.getMessage(), e);
        }
        return options.build();
    }

    /** Through the shortest decimal, so that 0.7 stored as a float comes back as 0.7. */
    private static void setting(Metadata metadata, String name, DoubleConsumer setter) {
        String key = "general.sampling." + name;
        if (metadata.has(key)) {
            setter.accept(Double.parseDouble(Float.toString((float) metadata.number(key))));
        }
    }
}
