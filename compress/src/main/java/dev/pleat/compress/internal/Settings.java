package dev.pleat.compress.internal;

import dev.pleat.compress.ProgressListener;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.Tensor;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * All that a {@link dev.pleat.compress.Compression} has been told. It is changed only while it is being copied.
 */
public final class Settings {
    public final String model;
    public final Recipe recipe;
    public LoadOptions options = LoadOptions.defaults();
    public ProgressListener listener = (_, _, _) -> {};
    public @Nullable String evaluationText;

    /** Gives the documents to calibrate on; null to have the model write them. */
    public @Nullable Supplier<List<String>> documents;

    /** Where the documents come from, if that is a path. For a network it has inputs. */
    public @Nullable Path calibrationFile;

    public List<Map<String, Tensor>> inputs = List.of();

    public int calibrationTokens = Calibration.DEFAULT_TOKENS;
    public long seed;

    public Settings(String model, Recipe recipe) {
        this.model = model;
        this.recipe = recipe;
    }

    /** The documents for a transformer, or null to have it write them. */
    public @Nullable List<String> readDocuments() {
        if (!inputs.isEmpty()) {
            throw new PleatException(model + " is not a network, and calibrates on text.");
        }
        return documents == null ? null : documents.get();
    }

    public Settings with(Consumer<Settings> change) {
        Settings copy = new Settings(model, recipe);
        copy.options = options;
        copy.listener = listener;
        copy.evaluationText = evaluationText;
        copy.documents = documents;
        copy.calibrationFile = calibrationFile;
        copy.inputs = inputs;
        copy.calibrationTokens = calibrationTokens;
        copy.seed = seed;
        change.accept(copy);
        return copy;
    }
}
