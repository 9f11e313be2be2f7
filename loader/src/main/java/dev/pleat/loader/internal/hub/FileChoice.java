package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.toCollection;

import com.google.gson.stream.JsonReader;
import com.google.gson.stream.MalformedJsonException;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.TextFile;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Which of a repository's files are needed to run it, and whether they make a folder or are one model file. */
record FileChoice(List<String> files, boolean isFolder) {
    static final String MODEL_CARD = "README.md";

    private static final String SHARD_INDEX = "model.safetensors.index.json";
    private static final String WEIGHTS = "model.safetensors";
    private static final List<String> ADAPTER = Arrays.asList("adapter_config.json", "adapter_model.safetensors");
    private static final List<String> BESIDE_WEIGHTS = Arrays.asList(
            "config.json",
            "generation_config.json",
            "tokenizer.json",
            "tokenizer_config.json",
            "special_tokens_map.json",
            "chat_template.jinja",
            "chat_template.json",
            "pleat.json",
            "quantize_config.json",
            "modules.json",
            "sentence_bert_config.json",
            "sentence_roberta_config.json",
            "sentence_distilbert_config.json",
            "sentence_xlm-roberta_config.json",
            "config_sentence_transformers.json",
            "1_Pooling/config.json",
            MODEL_CARD);
    private static final List<String> OLDER_TOKENIZERS =
            Arrays.asList("vocab.json", "merges.txt", "tokenizer.model", "vocab.txt", "added_tokens.json");
    private static final int MOST_NAMES_SHOWN = 40;

    /** Makes sure that a file is in the snapshot. */
    interface Provider {
        void provide(String file) throws IOException;
    }

    static FileChoice of(Reference reference, Set<String> listed) {
        List<String> modelFiles = endingIn(listed, "pleat|gguf");
        String named = reference.file();
        if (named != null) {
            if (!listed.contains(named)) {
                throw new PleatException(reference.title() + " has no file " + named + ". "
                        + (modelFiles.isEmpty() ? "Check the name." : "Its model files are " + show(modelFiles) + "."));
            }
            return withCompanions(named, listed);
        }
        String weights = weightsIn(listed);
        if (weights != null && (listed.contains("config.json") || listed.contains("pleat.json"))) {
            List<String> files = new ArrayList<>(BESIDE_WEIGHTS);
            if (!listed.contains("tokenizer.json")) {
                files.addAll(OLDER_TOKENIZERS);
            }
            files.retainAll(listed);
            files.add(weights);
            return new FileChoice(files, true);
        }
        if (listed.containsAll(ADAPTER)) {
            return new FileChoice(ADAPTER, true);
        }
        if (modelFiles.size() == 1) {
            return new FileChoice(modelFiles, false);
        }
        for (String usual : Arrays.asList("model.onnx", "onnx/model.onnx")) {
            if (modelFiles.isEmpty() && listed.contains(usual)) {
                return withCompanions(usual, listed);
            }
        }
        throw new PleatException(reference.title() + whyNone(reference, listed, modelFiles, weights != null));
    }

    /** An ONNX file brings its external data, by the names that exporters give it, and what says how it takes pictures. */
    private static FileChoice withCompanions(String file, Set<String> listed) {
        List<String> files = new ArrayList<>(Collections.singletonList(file));
        if (file.endsWith(".onnx")) {
            listed.stream()
                    .filter(name ->
                            name.matches(Pattern.quote(file) + "[._]data(_[0-9]+)?|(preprocessor_)?config\\.json"))
                    .sorted()
                    .forEach(files::add);
        }
        return new FileChoice(files, false);
    }

    /** AutoGPTQ names its one file after the options in quantize_config.json. */
    private static @Nullable String weightsIn(Set<String> listed) {
        if (listed.contains(WEIGHTS) || listed.contains(SHARD_INDEX)) {
            return listed.contains(WEIGHTS) ? WEIGHTS : SHARD_INDEX;
        }
        List<String> named = endingIn(listed, "safetensors");
        named.removeIf(name -> !name.matches("gptq_model-[A-Za-z0-9_.-]+"));
        return named.size() == 1 && listed.contains("quantize_config.json") ? named.get(0) : null;
    }

    /** Asks for each file, then for the shards that the index turns out to name, and returns the model's path. */
    Path gather(Reference reference, Path snapshot, Provider provider) throws IOException {
        for (String file : files) {
            provider.provide(file);
        }
        if (isFolder && files.contains(SHARD_INDEX)) {
            for (String shard : shards(reference, snapshot.resolve(SHARD_INDEX))) {
                provider.provide(shard);
            }
        }
        return isFolder ? snapshot : snapshot.resolve(files.get(0));
    }

    private static SortedSet<String> shards(Reference reference, Path index) throws IOException {
        String problem = reference.title() + ":" + SHARD_INDEX
                + " does not map tensors to files. Use another copy of the model.";
        SortedSet<String> shards = new TreeSet<>();
        TextFile.requireText(index);
        try (JsonReader json = BoundedJsonReader.whole(
                reference.title() + ":" + SHARD_INDEX, new InputStreamReader(Files.newInputStream(index), UTF_8))) {
            json.beginObject();
            while (!json.nextName().equals("weight_map")) {
                json.skipValue();
            }
            json.beginObject();
            while (json.hasNext()) {
                json.skipValue(); // the tensor's name
                shards.add(json.nextString());
            }
        } catch (MalformedJsonException | EOFException | IllegalStateException e) {
            throw new PleatException(problem, e);
        }
        if (shards.isEmpty()) {
            throw new PleatException(problem);
        }
        return shards;
    }

    private static String whyNone(
            Reference reference, Set<String> listed, List<String> modelFiles, boolean hasWeights) {
        if (!modelFiles.isEmpty()) {
            return " has " + modelFiles.size() + " model files: " + show(modelFiles)
                    + ".\nChoose one as owner/name:file, for example " + reference.title() + ":" + modelFiles.get(0);
        }
        if (hasWeights) {
            return " has weights but no config.json to describe them. Use a copy that transformers saved.";
        }
        List<String> pickles = endingIn(listed, "bin|pt|pth|ckpt");
        pickles.remove("training_args.bin");
        if (!pickles.isEmpty() && listed.contains("modules.json")) {
            return " has only pickled weights (" + pickles.get(0) + "), which can run code when read.\n"
                    + "Convert them in Python and load that folder: SentenceTransformer(\"" + reference.repository()
                    + "\").save(\"folder\").";
        } else if (!pickles.isEmpty()) {
            String loader = listed.contains("adapter_config.json") ? "peft.AutoPeftModel" : "transformers.AutoModel";
            return " has only pickled weights (" + pickles.get(0) + "), which can run code when read.\n"
                    + "Convert them to safetensors in Python and load that folder: " + loader
                    + "ForCausalLM.from_pretrained(\"" + reference.repository()
                    + "\").save_pretrained(\"folder\"), and likewise AutoTokenizer."
                    + " For an encoder, use the class that its config.json names.";
        }
        return " has no model.safetensors, .pleat or .gguf file. To load another of its files, write owner/name:file.";
    }

    private static List<String> endingIn(Set<String> names, String extensions) {
        return names.stream()
                .filter(name -> name.toLowerCase(Locale.ROOT).matches(".*\\.(" + extensions + ")"))
                .sorted()
                .collect(toCollection(ArrayList::new));
    }

    private static String show(List<String> names) {
        int shown = Math.min(names.size(), MOST_NAMES_SHOWN);
        return String.join(", ", names.subList(0, shown))
                + (shown < names.size() ? " and " + (names.size() - shown) + " more" : "");
    }
}
