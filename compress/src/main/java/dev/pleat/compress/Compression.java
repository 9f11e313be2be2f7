package dev.pleat.compress;

import dev.pleat.compress.internal.AdapterPipeline;
import dev.pleat.compress.internal.Pipeline;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.calibration.CalibrationFile;
import dev.pleat.compress.internal.fit.FitPipeline;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.steps.Composition;
import dev.pleat.compress.internal.steps.Squeeze;
import dev.pleat.compress.internal.steps.Steps;
import dev.pleat.kernels.Backend;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.Tensor;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/**
 * A model and a recipe to compress it by. Immutable: each option returns a new instance.
 *
 * {@snippet :
 * CompressionResult result = Compression.of("HuggingFaceTB/SmolLM2-135M-Instruct", "rotate gptq(4)")
 *         .writeTo(Path.of("smollm2.pleat"));
 * }
 */
public final class Compression {
    private final Settings settings;

    private Compression(Settings settings) {
        this.settings = settings;
    }

    /**
     * Checks the whole recipe, and reads nothing yet.
     *
     * @param model a .pleat, GGUF or ONNX file, a checkpoint's folder, or a Hugging Face id; for {@code squeeze}, an adapter
     * @throws RecipeException if the recipe is malformed, names an unknown step or argument, or has steps in an impossible order
     */
    public static Compression of(String model, String recipe) {
        Recipe steps = Recipe.parse(recipe, Steps.ALL);
        Composition.check(steps);
        return new Compression(new Settings(Objects.requireNonNull(model, "model"), steps));
    }

    /** With no steps: the file holds the model as it is read, with any adapter merged and any drop list applied. */
    public static Compression of(String model) {
        return new Compression(new Settings(Objects.requireNonNull(model, "model"), new Recipe(List.of())));
    }

    /** Adds a LoRA adapter into the model before the first step. The result is measured against that merged model. */
    public Compression mergedAdapter(String adapter) {
        return withOptions(options -> options.mergedAdapter(adapter));
    }

    /** Leaves out what an EvoPress drop list removes. The result is measured against the model without it. */
    public Compression dropList(Path file) {
        return withOptions(options -> options.dropList(file));
    }

    /** Every core is used unless this is set. The file does not depend on it. */
    public Compression threads(int threads) {
        return withOptions(options -> options.threads(threads));
    }

    /** The backend that runs the model, to calibrate and to measure. */
    public Compression backend(Backend backend) {
        return withOptions(options -> options.backend(backend));
    }

    public Compression downloadListener(DownloadListener listener) {
        return withOptions(options -> options.downloadListener(listener));
    }

    public Compression progressListener(ProgressListener listener) {
        return with(changed -> changed.listener = Objects.requireNonNull(listener, "listener"));
    }

    /** Calibrates on a file of plain text or JSON Lines, in UTF-8 or UTF-16, in place of text that the model writes. For a network it is a folder of pictures or .npy files. */
    public Compression calibration(Path file) {
        Objects.requireNonNull(file, "file");
        return with(changed -> {
            changed.documents = () -> CalibrationFile.read(file);
            changed.calibrationFile = file;
            changed.inputs = List.of();
        });
    }

    /** Calibrates a network on these inputs. Every fifth is kept aside, to measure the result on. */
    public Compression calibrationInputs(List<Map<String, Tensor>> inputs) {
        List<Map<String, Tensor>> copy = inputs.stream().map(Map::copyOf).toList();
        return with(changed -> {
            changed.inputs = copy;
            changed.documents = null;
            changed.calibrationFile = null;
        });
    }

    /** Calibrates on these documents, in place of text that the model writes. */
    public Compression calibration(List<String> documents) {
        List<String> copy = List.copyOf(documents);
        return with(changed -> {
            changed.documents = () -> copy;
            changed.inputs = List.of();
            changed.calibrationFile = null;
        });
    }

    /** How many tokens to calibrate on, rounded down to whole windows of 512. The default is 32,768. */
    public Compression calibrationTokens(int tokens) {
        if (tokens < 2) {
            throw new IllegalArgumentException("Calibration takes at least 2 tokens, not " + tokens + ".");
        }
        return with(changed -> changed.calibrationTokens = tokens);
    }

    /** Decides the calibration tokens and the course of any search. The default is 0. */
    public Compression seed(long seed) {
        return with(changed -> changed.seed = seed);
    }

    /** Measures the result on the start of this text, up to 8,192 tokens, in place of the built-in page. */
    public Compression evaluationText(String text) {
        return with(changed -> changed.evaluationText = Objects.requireNonNull(text, "text"));
    }

    /**
     * Does the work. The output appears whole, in place of any .pleat file of that name, or not at all. Interrupting
     * the thread stops the work, and the same call later resumes it. For {@code squeeze} the output is a folder, which must
     * be absent or empty.
     */
    public CompressionResult writeTo(Path output) {
        return squeezeIn(settings.recipe)
                .map(squeeze -> new AdapterPipeline(settings, squeeze).run(output))
                .orElseGet(() -> new Pipeline(settings, output).run());
    }

    /**
     * Searches for the best mix of forms within a budget, in place of a recipe. The output is written as by {@link #writeTo},
     * and a report beside it under its name with {@code .html} added.
     *
     * @throws IllegalStateException if this compression has a recipe
     */
    public FitResult fit(Budget budget, Path output) {
        if (!settings.recipe.entries().isEmpty()) {
            throw new IllegalStateException("A fit chooses its own steps. Use Compression.of(model), with no recipe.");
        }
        return FitPipeline.run(settings, budget.goal, output);
    }

    private static Optional<Squeeze> squeezeIn(Recipe recipe) {
        return recipe.entries().stream()
                .map(Recipe.Entry::step)
                .filter(Squeeze.class::isInstance)
                .map(Squeeze.class::cast)
                .findFirst();
    }

    private Compression withOptions(UnaryOperator<LoadOptions.Builder> change) {
        return with(changed ->
                changed.options = change.apply(changed.options.toBuilder()).build());
    }

    private Compression with(Consumer<Settings> change) {
        return new Compression(settings.with(change));
    }
}
