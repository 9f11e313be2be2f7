package dev.pleat.loader.internal.checkpoint;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import dev.pleat.runtime.internal.model.Readout;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads how an encoder's states become its result, as sentence-transformers and transformers' pipelines have it. */
final class ReadoutConfig {
    private static final String MODULES = "modules.json";
    private static final String KNOWN_MODULES =
            "Pleat runs a Transformer, then Pooling, and then optionally Normalize.";

    private final Path folder;
    private final Family family;
    private final Config model;
    private final Config sentences;
    private final Config reading;
    private final int contextLength;

    ReadoutConfig(Path folder, Family family, Config model, int contextLength) {
        this.folder = folder;
        this.family = family;
        this.model = model;
        this.contextLength = contextLength;
        sentences = Config.read(folder.resolve("config_sentence_transformers.json"));
        reading = Stream.of("bert", "roberta", "distilbert", "xlm-roberta")
                .map(name -> folder.resolve("sentence_" + name + "_config.json"))
                .map(Config::read)
                .reduce(Config::orElse)
                .orElseThrow(AssertionError::new);
    }

    /** Refuses the heads that Pleat lacks, which would otherwise be taken for a classifier's or left out. */
    boolean classifies() {
        String kind = String.join(" ", model.list("architectures", Config::string));
        if (kind.matches(".*For(TokenClassification|QuestionAnswering|MultipleChoice).*")) {
            throw model.unsupported("architectures", "Pleat's encoders embed, classify and rerank whole texts.");
        }
        return kind.contains("ForSequenceClassification")
                && modules().stream().noneMatch(module -> type(module).equals("Pooling"));
    }

    Readout read(@Nullable Linear pooler, int labels) {
        if (sentences.has("truncate_dim")) {
            throw sentences.unsupported("truncate_dim", "Remove it, and shorten the vectors yourself.");
        }
        boolean lowercased = reading.flag("do_lower_case", false);
        List<Config> modules = modules();
        String types = modules.stream().map(ReadoutConfig::type).collect(Collectors.joining(", "));
        if (!types.matches(pooler == null ? "|Transformer, Pooling(, Normalize)?" : "|Transformer")) {
            throw new PleatException(MODULES + " lists " + types + ". " + KNOWN_MODULES);
        }
        if (pooler != null) {
            Readout.Squash squash = family == Family.DISTILBERT ? Readout.Squash.RELU : Readout.Squash.TANH;
            Readout.Classifier classifier = new Readout.Classifier(pooler, squash, labels(labels), scoring(labels));
            return new Readout(maxTokens(), prefix(), lowercased, Readout.Pooling.FIRST, false, classifier);
        }
        if (modules.isEmpty()) {
            Logger.getLogger("dev.pleat")
                    .warning(Provenance.name(folder) + " has no " + MODULES
                            + " to say how it pools, so its embeddings are the mean over tokens.");
        }
        return new Readout(
                maxTokens(),
                prefix(),
                lowercased,
                modules.isEmpty()
                        ? Readout.Pooling.MEAN
                        : pooling(modules.get(1).string("path")),
                modules.size() > 2,
                null);
    }

    private List<Config> modules() {
        String text = Config.text(folder.resolve(MODULES));
        try {
            JsonObject holder = new JsonObject();
            holder.add("modules", BoundedJsonReader.parse(MODULES, text == null ? "[]" : text));
            return Config.of(MODULES, holder).list("modules", Config::object);
        } catch (JsonParseException e) {
            throw new PleatException(
                    MODULES + " is cut short or is not JSON" + BoundedJsonReader.placeOf(e)
                            + ". Correct it, or download it again.",
                    e);
        }
    }

    private static String type(Config module) {
        return module.string("type").substring(module.string("type").lastIndexOf('.') + 1);
    }

    private Readout.Pooling pooling(String path) {
        if (!path.matches("[A-Za-z0-9_-]+")
                || !Config.exists(folder.resolve(path).resolve("config.json"))) {
            throw new PleatException(MODULES + " names " + path
                    + ", which is not a folder beside it with a config.json. Download the model again.");
        }
        Config config = Config.read(folder.resolve(path).resolve("config.json"));
        List<String> modes = new ArrayList<>(config.list("pooling_mode", Config::string));
        for (String key : config.keys()) {
            if (key.startsWith("pooling_mode_") && config.flag(key, false)) {
                modes.add(key.replaceAll("pooling_mode_|_tokens?$", ""));
            }
        }
        if (!prefix().isEmpty() && !config.flag("include_prompt", true)) {
            throw config.unsupported("include_prompt", "Pleat pools every token.");
        }
        return switch (String.join(" and ", modes).replaceFirst("_tokens$", "")) {
            case "cls" -> Readout.Pooling.FIRST;
            case "lasttoken" -> Readout.Pooling.LAST;
            case "mean" -> Readout.Pooling.MEAN;
            case "mean_sqrt_len" -> Readout.Pooling.ROOT_MEAN;
            case "max" -> Readout.Pooling.MAX;
            default ->
                throw new PleatException(path + " pools by " + modes
                        + ". Pleat takes one of cls, lasttoken, mean, mean_sqrt_len_tokens and max.");
        };
    }

    private int maxTokens() {
        double tokenizers =
                Config.read(folder.resolve("tokenizer_config.json")).number("model_max_length", contextLength);
        return (int) Math.min(contextLength, reading.number("max_seq_length", tokenizers));
    }

    private String prefix() {
        return sentences.has("default_prompt_name")
                ? sentences.object("prompts").string(sentences.string("default_prompt_name"))
                : "";
    }

    private List<String> labels(int count) {
        Config names = model.object("id2label");
        return IntStream.range(0, count)
                .mapToObj(i -> names.string(Integer.toString(i), "LABEL_" + i))
                .collect(Collectors.toList());
    }

    /** A cross-encoder names its function in one of three places, by the version that saved it. */
    private Readout.Scoring scoring(int labels) {
        String oldest = model.string("sbert_ce_default_activation_function", "");
        String function = sentences.string(
                "activation_fn", model.object("sentence_transformers").string("activation_fn", oldest));
        String problem = model.string("problem_type", "");
        if (function.isEmpty() ? problem.equals("regression") : labels == 1 && function.endsWith(".Identity")) {
            return Readout.Scoring.IDENTITY;
        } else if (labels == 1 && !function.isEmpty() && !function.endsWith(".Sigmoid")) {
            throw new PleatException(
                    "The model scores with " + function + ", and Pleat has only Identity and Sigmoid.");
        }
        return labels == 1 || problem.equals("multi_label_classification")
                ? Readout.Scoring.SIGMOID
                : Readout.Scoring.SOFTMAX;
    }
}
