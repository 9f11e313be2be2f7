package dev.pleat.fuzz;

import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.steps.Steps;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.tensor.Npy;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/**
 * A parser under test. An input is not a file but a script: it picks a seed and one of its files, and then edits that file.
 * Short inputs thus get past magic numbers, lengths and checksums.
 */
@SuppressWarnings("ImmutableEnumChecker") // seeds are made when first needed
enum Target {
    SAFETENSORS(Seeds::checkpoints, ".*\\.safetensors"),
    PLEAT(Seeds::pleatFiles, ".*"),
    GGUF(Seeds::ggufFiles, ".*"),
    ONNX(Seeds::networks, ".*\\.(onnx|json)"),
    CONFIG(Seeds::checkpoints, "(?!tokenizer\\.json).*\\.json"),
    ADAPTER(Seeds::adapters, "adapter_.*"),
    TOKENIZER(Seeds::tokenizers, "(?!config).*"),
    TEMPLATE(Seeds::templates, ".*"),
    SCHEMA(Seeds::schemas, ".*"),
    RECIPE(Seeds::recipes, ".*"),
    NPY(Seeds::arrays, ".*");

    /** Where the edited files are written, and stay after a fault. */
    static final Path SCRATCH = Seed.text("made", "")
            .writeTo(Path.of(System.getProperty("pleat.fuzz.scratch", "target/scratch")))
            .getParent();

    /** The JDK's own words for a fault, which tell a user nothing. Jazzer learns them, so they may be mere quotes. */
    private static final Pattern UNCLEAR = Pattern.compile(
            "java\\.(lang|util|nio)\\.|Cannot invoke \"|out of bounds for length|^null$|\\. null$|/ by zero");

    private final Supplier<List<Seed>> source;
    private final String editable;
    private List<Seed> seeds;

    Target(Supplier<List<Seed>> source, String editable) {
        this.source = source;
        this.editable = editable;
    }

    List<Seed> seeds() {
        if (seeds == null) {
            seeds = source.get();
        }
        return seeds;
    }

    /** A script of a few edits, the same for the same number. */
    static byte[] script(int number) {
        Random random = new Random(number * 0x9E37_79B9_7F4A_7C15L);
        byte[] script = new byte[5 + random.nextInt(12)];
        random.nextBytes(script);
        return script;
    }

    /** True for a result and false for a clear refusal. Anything else is thrown. */
    boolean run(byte[] script) {
        Choices choices = new Choices(script);
        int variant = choices.below(256);
        Seed seed = choices.among(seeds());
        String name = choices.among(seed.files().keySet().stream()
                .filter(file -> file.matches(editable))
                .toList());
        byte[] file = seed.files().get(name);
        Seed other = choices.among(seeds());
        byte[] donor = other.files().getOrDefault(name.equals(seed.entry()) ? other.entry() : name, file);
        return accepts(seed.with(name, edited(name, file, donor, choices)), variant);
    }

    boolean accepts(Seed seed, int variant) {
        try {
            use(seed.writeTo(SCRATCH.resolve("input")), variant);
            return true;
        } catch (PleatException refusal) {
            String message = String.valueOf(refusal.getMessage());
            if (message.length() < 10
                    || UNCLEAR.matcher(message).results().anyMatch(words -> !seed.holds(words.group()))) {
                throw new AssertionError("An unclear refusal: " + message, refusal);
            }
            return false;
        }
    }

    private static byte[] edited(String name, byte[] file, byte[] donor, Choices choices) {
        String extension = name.substring(name.lastIndexOf('.') + 1);
        byte[] edited = file;
        do {
            edited = switch (extension) {
                case "safetensors", "pleat" -> TensorFile.edit(file, donor, choices);
                case "onnx" -> OnnxEdits.edit(file, donor, choices);
                case "gguf" -> ByteEdits.gguf(edited, choices);
                case "json" -> JsonEdits.file(edited, donor, choices);
                case "model" -> ByteEdits.any(edited, choices);
                default -> ByteEdits.text(edited, donor, choices);
            };
        } while (choices.remain() && !extension.matches("safetensors|pleat|onnx"));
        return edited;
    }

    void use(Path path, int variant) {
        switch (this) {
            case SAFETENSORS, PLEAT, ONNX, CONFIG -> Uses.model(path, Uses.options(variant));
            case GGUF -> {
                if (path.endsWith("vocabulary.gguf")) {
                    Uses.tokenizer(Pleat.tokenizer(path));
                } else {
                    Uses.model(path, Uses.options(variant));
                }
            }
            case ADAPTER -> Uses.adapter(path, Uses.options(variant), variant >= 128);
            case TOKENIZER -> Uses.tokenizer(Uses.tokenizerIn(path));
            case TEMPLATE -> Uses.template(Seeds.text(path));
            case SCHEMA -> Uses.schema(Seeds.text(path), variant);
            case RECIPE -> {
                String written = Recipe.parse(Seeds.text(path), Steps.ALL).toString();
                if (!Recipe.parse(written, Steps.ALL).toString().equals(written)) {
                    throw new AssertionError(written + " does not read back as itself");
                }
            }
            case NPY -> Npy.write(Npy.read("the array", Seed.read(path)));
        }
    }
}
