package dev.pleat.loader.internal.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonParseException;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.loader.internal.tensor.HeldDocument;
import dev.pleat.loader.internal.text.LegacyTokenizers;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Reads a checkpoint's tokenizer, chat template, stop tokens and sampling defaults. Each file is optional. */
final class CheckpointText {
    private static final String TOKENIZER = "tokenizer.json";
    private static final String TEMPLATE = "chat_template";

    /** What transformers samples with when a configuration asks for sampling and says no more. */
    private static final double TEMPERATURE = 1;

    private static final int TOP_K = 50;

    private final Path folder;
    private final Config model;
    private final Config tokenizer;
    private final Config generation;

    CheckpointText(Path folder, Config model) {
        this.folder = folder;
        this.model = model;
        tokenizer = Config.read(folder.resolve("tokenizer_config.json"));
        generation = Config.read(folder.resolve("generation_config.json"));
    }

    /** The tokenizer's document goes into {@code memory}. */
    TextParts read(Memory memory) {
        Map<String, String> specialTokens = specialTokens();
        TokenizerFile document = document(memory);
        return new TextParts(
                document, template(), specialTokens, stopTokens(document, specialTokens.get("eos_token")), sampling());
    }

    private @Nullable TokenizerFile document(Memory memory) {
        Path file = folder.resolve(TOKENIZER);
        if (Config.exists(file)) {
            TextFile.requireText(file);
            return HeldDocument.tokenizer(
                    file.toString(), TokenizerFile.Format.TOKENIZER_JSON, memory, out -> Files.copy(file, out));
        }
        TokenizerFile older = LegacyTokenizers.find(folder);
        return older == null ? null : HeldDocument.copy(older, memory);
    }

    /** As in transformers, the older map has the last word only over a configuration that is as old. */
    private Map<String, String> specialTokens() {
        Config older = Config.read(folder.resolve("special_tokens_map.json"));
        Config tokens = tokenizer.has("added_tokens_decoder") ? tokenizer.orElse(older) : older.orElse(tokenizer);
        Map<String, String> found = new TreeMap<>();
        for (String key : tokens.keys()) {
            if (key.endsWith("_token") && (tokens.isString(key) || tokens.isObject(key))) {
                found.put(
                        key,
                        tokens.isString(key)
                                ? tokens.string(key)
                                : tokens.object(key).string("content"));
            }
        }
        return Collections.unmodifiableMap(found);
    }

    private @Nullable String template() {
        String own = Config.text(folder.resolve(TEMPLATE + ".jinja"));
        if (own != null) {
            return own;
        }
        Config holder = Config.read(folder.resolve(TEMPLATE + ".json")).orElse(tokenizer);
        if (holder.isString(TEMPLATE)) {
            return holder.string(TEMPLATE);
        }
        return holder.list(TEMPLATE, Config::object).stream()
                .filter(named -> named.string("name").equals("default"))
                .map(named -> named.string("template"))
                .findFirst()
                .orElse(null);
    }

    /** Fine-tunes often change the end token in one of these files and not the others, so all of them count. */
    private int[] stopTokens(@Nullable TokenizerFile document, @Nullable String endToken) {
        List<Integer> ids = new ArrayList<>();
        for (Config config : Arrays.asList(generation, model, model.object("text_config"))) {
            ids.addAll(config.list("eos_token_id", (list, key) -> list.integer(key, -1, Integer.MAX_VALUE)));
        }
        ids.addAll(addedIds(document, endToken));
        return ids.stream()
                .mapToInt(Integer::intValue)
                .filter(id -> id >= 0)
                .distinct()
                .sorted()
                .toArray();
    }

    /** The ids of the added tokens with this content. They come before the vocabulary, so little of the file is read. */
    private static Set<Integer> addedIds(@Nullable TokenizerFile document, @Nullable String content) {
        Set<Integer> ids = new HashSet<>();
        if (document == null) {
            return ids;
        }
        try (BoundedJsonReader json = BoundedJsonReader.streamed(
                TOKENIZER, new InputStreamReader(document.content().open(), UTF_8))) {
            json.beginObject();
            while (json.hasNext()) {
                if (json.nextName().equals("added_tokens")) {
                    for (json.beginArray(); json.hasNext(); ) {
                        Config token = Config.of(TOKENIZER, json.passingTree().getAsJsonObject());
                        if (token.string("content").equals(content)) {
                            ids.add(token.integer("id", 0, Integer.MAX_VALUE));
                        }
                    }
                    break;
                }
                skip(json);
            }
        } catch (IOException | IllegalStateException | JsonParseException e) {
            throw new PleatException(TOKENIZER + " is cut short or corrupt. Download it again.", e);
        }
        return ids;
    }

    /** Entry by entry, since the reader would take a section that is skipped whole for one long value. */
    private static void skip(BoundedJsonReader json) throws IOException {
        switch (json.peek()) {
            case BEGIN_OBJECT -> {
                for (json.beginObject(); json.hasNext(); ) {
                    json.nextName();
                    skip(json);
                }
                json.endObject();
            }
            case BEGIN_ARRAY -> {
                for (json.beginArray(); json.hasNext(); ) {
                    skip(json);
                }
                json.endArray();
            }
            default -> json.skipValue();
        }
    }

    /** The repetition penalty holds for greedy decoding too. */
    private GenerationOptions sampling() {
        try {
            GenerationOptions.Builder options = GenerationOptions.builder();
            if (generation.has("repetition_penalty")) {
                options.repetitionPenalty(generation.number("repetition_penalty"));
            }
            if (generation.flag("do_sample", false)) {
                options.temperature(generation.number("temperature", TEMPERATURE))
                        .topK(Math.max(0, (int) generation.number("top_k", TOP_K)))
                        .topP(generation.number("top_p", 1))
                        .minP(generation.number("min_p", 0));
            }
            return options.build();
        } catch (IllegalArgumentException e) {
            throw new PleatException("generation_config.json: " + e.getMessage(), e);
        }
    }
}
