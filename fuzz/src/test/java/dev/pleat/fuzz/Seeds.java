package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.steps.Steps;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** The sound inputs that edits start from, which are mostly the fixtures of other modules' tests. */
final class Seeds {
    static final Path LOADER = Path.of("../loader/src/test/resources");
    static final Path RUNTIME = Path.of("../runtime/src/test/resources");

    /** Few enough tokens for the smallest model. */
    static final String TOKENIZER = """
            {"added_tokens": [{"id": 0, "content": "</s>", "special": true}],
             "model": {"type": "BPE", "vocab": {"</s>": 0, "a": 1, "b": 2, "ab": 3, ":": 4}, "merges": ["a b"],
                       "unk_token": ":", "fuse_unk": true}}
            """;

    private static final String TOKENIZER_CONFIG = """
            {"eos_token": {"content": "</s>"}, "bos_token": "</s>", "added_tokens_decoder": {}, "model_max_length": 16,
             "chat_template": [{"name": "default", "template": "{{ messages[0].content }}:"}]}
            """;

    private static final String GENERATION_CONFIG = """
            {"do_sample": true, "temperature": 0.7, "top_k": 5, "top_p": 0.9, "min_p": 0.1, "repetition_penalty": 1.1,
             "eos_token_id": [0, 2]}
            """;

    private Seeds() {}

    /** A language model with every file that a checkpoint's text can come from. */
    static Seed chatting(String model) {
        return Seed.folder(LOADER.resolve("models").resolve(model))
                .with("tokenizer.json", TOKENIZER)
                .with("tokenizer_config.json", TOKENIZER_CONFIG)
                .with("generation_config.json", GENERATION_CONFIG);
    }

    static List<Seed> checkpoints() {
        List<Seed> seeds = new ArrayList<>(handWritten());
        seeds.add(chatting("llama"));
        Stream.of("models", "compressed", "encoders")
                .flatMap(kind -> find(LOADER.resolve(kind), "config.json|pleat.json"))
                .map(Path::getParent)
                .filter(folder -> !folder.endsWith("1_Pooling"))
                .forEach(folder -> seeds.add(Seed.folder(folder)));
        Seed llama = Seed.folder(LOADER.resolve("models/llama"));
        for (String rope : List.of(
                "{'rope_type': 'linear', 'factor': 2}",
                "{'rope_type': 'yarn', 'factor': 4, 'original_max_position_embeddings': 16, 'beta_fast': 8, 'mscale': 1}",
                "{'rope_type': 'llama3', 'factor': 8, 'low_freq_factor': 1, 'high_freq_factor': 4,"
                        + " 'original_max_position_embeddings': 16}")) {
            JsonObject config = JsonEdits.parse(llama.files().get("config.json"));
            config.remove("rope_parameters");
            config.add("rope_scaling", JsonEdits.parse(rope.getBytes(UTF_8)));
            seeds.add(llama.with("config.json", config.toString()));
        }
        return seeds;
    }

    /** The smallest factored checkpoints with a memory of n-grams, and with streams and a nested size. */
    private static List<Seed> handWritten() {
        String mlp = "'before': NORM, 'sublayer': {'up': MAP, 'down': MAP, 'activation': 'silu'}";
        Seed memory = factored("""
                {'mlp': {%s}, 'memory': {'tables': ['m', 'm'], 'padding': 1, 'orders': [{'factors': 'v', 'norm': NORM}],
                 'key': MAP, 'value': MAP, 'queryNorm': NORM, 'keyNorm': NORM, 'outputNorm': NORM, 'taps': ['v', 'v'],
                 'dilation': 2}}""".formatted(mlp), "[]", new TensorFile());
        Seed streams = factored(
                """
                {'mlp': {%s, 'connection': {'streams': [2], 'norm': {'gain': 'wide', 'epsilon': 1e-5},
                 'gates': {'form': {'type': 'matrix', 'matrix': 'gates'}}}}}""".formatted(mlp),
                "[{'removed': 0.25, 'heads': [0], 'channels': [16]}]",
                new TensorFile().withFloats("wide", 64).withFloats("gates", 6, 64));
        return List.of(memory, streams);
    }

    private static Seed factored(String block, String sizes, TensorFile tensors) {
        String manifest = """
                {'version': 1, 'sizes': %s, 'transformer': {'architecture': 'llama', 'contextLength': 16,
                 'embedding': {'tokens': 'm'}, 'blocks': [%s], 'finalNorm': NORM, 'head': MAP}}""".formatted(sizes, block)
                .replace("NORM", "{'gain': 'v', 'epsilon': 1e-5}")
                .replace("MAP", "{'form': {'type': 'matrix', 'matrix': 'm'}}");
        return Seed.text("pleat.json", manifest.replace('\'', '"'))
                .with(
                        "model.safetensors",
                        tensors.withFloats("m", 32, 32).withFloats("v", 32).bytes())
                .entering("");
    }

    /** Each beside the model that it was made for. */
    static List<Seed> adapters() {
        return text(LOADER.resolve("adapters/cases.csv"))
                .lines()
                .map(line -> line.split(",", -1))
                .map(names -> Seed.folder(LOADER.resolve("models").resolve(names[1]))
                        .and(Seed.folder(LOADER.resolve("adapters").resolve(names[0]))))
                .toList();
    }

    static List<Seed> pleatFiles() {
        List<Seed> seeds = new ArrayList<>();
        // Two of the stored files have a tokenizer in name only, and one has an operator that needs ONNX Runtime.
        find(LOADER, "(forms|version-1)\\.pleat")
                .map(file -> new TensorFile(Seed.read(file)).with("tokenizer", TOKENIZER.getBytes(UTF_8)))
                .forEach(parts -> seeds.add(Seed.of("seed.pleat", parts.bytes())));
        find(LOADER, "(?!forms|version-1|network-foreign).*\\.pleat")
                .forEach(file -> seeds.add(Seed.of("seed.pleat", Seed.read(file))));
        Path file = Target.SCRATCH.resolve("seed.pleat");
        List<Seed> sources = new ArrayList<>(handWritten());
        Stream.of("models/factored", "compressed/spinquant", "compressed/bitmask", "encoders/reranker")
                .forEach(name -> sources.add(Seed.folder(LOADER.resolve(name))));
        for (Seed source : sources) {
            try (StoredModel model = OpenModel.read(
                    source.writeTo(Target.SCRATCH.resolve("source")).toString(), LoadOptions.defaults())) {
                PleatFileWriter.write(model, file);
            }
            seeds.add(Seed.file(file));
        }
        for (String name : List.of("mobilenet", "lstm", "dlrm", "nbits")) {
            String source = LOADER.resolve("networks/" + name + "/model.onnx").toString();
            try (StoredNetwork network = NetworkSource.read(source, LoadOptions.defaults());
                    PendingFile pending = PendingFile.create(file)) {
                PleatFileWriter.write(network, pending);
            }
            seeds.add(Seed.file(file));
        }
        return seeds;
    }

    static List<Seed> ggufFiles() {
        List<Seed> seeds = new ArrayList<>();
        Path folder = LOADER.resolve("models/gguf");
        find(folder, "(?!.*-of-).*").filter(Files::isRegularFile).forEach(file -> seeds.add(Seed.file(file)));
        find(folder, ".*-of-.*").map(Seed::file).reduce(Seed::and).ifPresent(seeds::add);
        for (String model : List.of("gpt2", "llama")) {
            seeds.add(Seed.of("vocabulary.gguf", GgufBytes.vocabulary(model)));
        }
        return seeds;
    }

    static List<Seed> networks() {
        return find(LOADER.resolve("networks"), "model.onnx")
                .map(file -> Seed.folder(file.getParent()).entering("model.onnx"))
                .toList();
    }

    static List<Seed> tokenizers() {
        List<Seed> seeds = new ArrayList<>();
        Stream.concat(
                        find(RUNTIME.resolve("tokenizers"), "(?!expected|texts).*\\.json"),
                        find(LOADER.resolve("encoders"), "tokenizer.json"))
                .forEach(file ->
                        seeds.add(Seed.of("tokenizer.json", Seed.read(file)).entering("")));
        seeds.add(older("gpt2", "vocab.json", "tokenizers/vocab.json")
                .and(Seed.file(LOADER.resolve("tokenizers/merges.txt"))));
        seeds.add(older("llama", "tokenizer.model", "tokenizers/llama.model"));
        seeds.add(older("gemma3", "tokenizer.model", "tokenizers/gemma.model"));
        seeds.add(older("bert", "vocab.txt", "encoders/distilbert/vocab.txt"));
        return seeds;
    }

    private static Seed older(String type, String name, String fixture) {
        return Seed.of(name, Seed.read(LOADER.resolve(fixture)))
                .entering("")
                .with("config.json", "{\"model_type\": \"" + type + "\"}")
                .with("tokenizer_config.json", """
                        {"add_bos_token": false, "additional_special_tokens": ["<x>"], "legacy": false,
                         "added_tokens_decoder": {"9": {"content": "<x>", "special": true}}}""");
    }

    static List<Seed> templates() {
        return Arrays.stream(text(RUNTIME.resolve("templates/features.txt")).split("(?m)^=== .*\n", -1))
                .map(source -> Seed.text("template.jinja", source))
                .toList();
    }

    static List<Seed> schemas() {
        return JsonEdits.parse(Seed.read(LOADER.resolve("dev/pleat/loader/schemas.json"))).asMap().values().stream()
                .map(schema -> Seed.text("schema.json", schema.toString()))
                .toList();
    }

    static List<Seed> recipes() {
        List<String> recipes = new ArrayList<>(List.of("rotate gptq(4)", "wanda(2:4) quantize(8)"));
        for (StepType type : Steps.ALL) {
            for (String name : type.parameters()) {
                for (String value : List.of("4", "0.5")) {
                    String first = name.equals(type.parameters().getFirst()) ? "" : value + ", ";
                    recipes.add(type.name() + "(" + first + name + "=" + value + ")");
                }
            }
        }
        return recipes.stream().map(recipe -> Seed.text("recipe.txt", recipe)).toList();
    }

    static List<Seed> arrays() {
        return find(LOADER.resolve("networks"), ".*\\.npy")
                .map(Seed::file)
                .filter(seed -> seed.files().get(seed.entry()).length < 2000)
                .toList();
    }

    private static Stream<Path> find(Path folder, String name) {
        return Seed.walk(folder).stream()
                .filter(path -> path.getFileName().toString().matches(name));
    }

    static String text(Path file) {
        return new String(Seed.read(file), UTF_8);
    }
}
