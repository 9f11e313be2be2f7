package dev.pleat.compress;

import dev.pleat.compress.internal.Pipeline;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.steps.Steps;
import dev.pleat.kernels.Backend;
import dev.pleat.loader.DownloadListener;
import dev.pleat.loader.LoadOptions;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A model and a recipe to compress it by. Immutable: each option returns a new instance.
 *
 * {@snippet :
 * CompressionResult result = Compression.of("HuggingFaceTB/SmolLM2-135M-Instruct", "quantize(4)")
 *         .writeTo(Path.of("smollm2.pleat"));
 * }
 */
public final class Compression {
    private final String model;
    private final Recipe recipe;
    private final LoadOptions options;
    private final ProgressListener listener;
    private final @Nullable String evaluationText;

    private Compression(
            String model,
            Recipe recipe,
            LoadOptions options,
            ProgressListener listener,
            @Nullable String evaluationText) {
        this.model = Objects.requireNonNull(model, "model");
        this.recipe = recipe;
        this.options = options;
        this.listener = Objects.requireNonNull(listener, "listener");
        this.evaluationText = evaluationText;
    }

    /**
     * Checks the whole recipe, and reads nothing yet.
     *
     * @param model a .pleat or GGUF file, a checkpoint's folder, or a Hugging Face id
     * @throws RecipeException if the recipe is malformed, or names an unknown step or argument
     */
    public static Compression of(String model, String recipe) {
        return new Compression(model, Recipe.parse(recipe, Steps.ALL), LoadOptions.defaults(), (_, _, _) -> {}, null);
    }

    /** With no steps: the file holds the model as it is read, with any adapter merged and any drop list applied. */
    public static Compression of(String model) {
        return new Compression(model, new Recipe(List.of()), LoadOptions.defaults(), (_, _, _) -> {}, null);
    }

    /** Adds a LoRA adapter into the model before the first step. The result is measured against that merged model. */
    public Compression mergedAdapter(String adapter) {
        return with(options.toBuilder().mergedAdapter(adapter));
    }

    /** Leaves out what an EvoPress drop list removes. The result is measured against the model without it. */
    public Compression dropList(Path file) {
        return with(options.toBuilder().dropList(file));
    }

    /** Every core is used unless this is set. The file does not depend on it. */
    public Compression threads(int threads) {
        return with(options.toBuilder().threads(threads));
    }

    /** The backend that runs the model to measure it. */
    public Compression backend(Backend backend) {
        return with(options.toBuilder().backend(backend));
    }

    public Compression downloadListener(DownloadListener listener) {
        return with(options.toBuilder().downloadListener(listener));
    }

    public Compression progressListener(ProgressListener listener) {
        return new Compression(model, recipe, options, listener, evaluationText);
    }

    /** Measures the result on the start of this text, up to 8,192 tokens, in place of the built-in page. */
    public Compression evaluationText(String text) {
        return new Compression(model, recipe, options, listener, Objects.requireNonNull(text, "text"));
    }

    /**
     * Does the work. The output appears whole, in place of any .pleat file of that name, or not at all. Interrupting
     * the thread abandons it.
     */
    public CompressionResult writeTo(Path output) {
        return new Pipeline(model, recipe, options, listener, evaluationText).writeTo(output);
    }

    private Compression with(LoadOptions.Builder changed) {
        return new Compression(model, recipe, changed.build(), listener, evaluationText);
    }
}
