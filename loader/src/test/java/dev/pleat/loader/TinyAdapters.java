package dev.pleat.loader;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.BiFunction;
import java.util.stream.IntStream;

/** The adapters and PEFT's logits that tools/reference/adapters.py wrote. */
final class TinyAdapters {
    static final Path FOLDER = TinyModels.RESOURCES.resolve("adapters");
    static final int[] TOKENS = TinyModels.integers(
            TinyModels.json(TinyModels.FOLDER.resolve("cases.json")).get("tokens"));
    static final int ROWS = 12;

    /** As for the checkpoints alone: the cache's 16-bit keys and values move logits by some thousandths. */
    static final double TOLERANCE = 0.01;

    private TinyAdapters() {}

    static Path adapter(String name) {
        return FOLDER.resolve(name);
    }

    static Path model(String name) {
        return TinyModels.FOLDER.resolve(name);
    }

    /** The llama checkpoint in a format: {@code checkpoint}, {@code gguf} or {@code pleat}. */
    static Path llama(String format, Path folder) {
        return switch (format) {
            case "gguf" -> model("gguf/llama-00001-of-00003.gguf");
            case "pleat" -> rewritten(folder.resolve("llama.pleat"), "", (model, memory) -> model);
            default -> model("llama");
        };
    }

    /** Writes the llama checkpoint to a .pleat file, as a recipe might have changed it. */
    static Path rewritten(Path file, String recipe, BiFunction<Transformer, Memory, Transformer> change) {
        try (StoredModel model = ModelSource.read(model("llama"), TinyModels.AS_STORED);
                PendingFile pending = PendingFile.create(file)) {
            Transformer changed = change.apply(model.transformer(), model.memory());
            Origin origin = new Origin("llama", null, recipe);
            PleatFileWriter.write(new StoredModel("llama", changed, model.text(), origin, model.memory()), pending);
        }
        return file;
    }

    /** Copies an adapter, and sets the members of an object in lenient JSON in its configuration. */
    static Path configured(String name, String changes, Path folder) throws IOException {
        Files.copy(adapter(name).resolve("adapter_model.safetensors"), folder.resolve("adapter_model.safetensors"));
        JsonObject config = TinyModels.json(adapter(name).resolve("adapter_config.json"));
        JsonParser.parseString(changes).getAsJsonObject().asMap().forEach(config::add);
        Files.writeString(folder.resolve("adapter_config.json"), config.toString());
        return folder;
    }

    static float[] expected(String name) {
        try (SafetensorsFile file = SafetensorsFile.open(FOLDER.resolve("logits.safetensors"))) {
            return file.tensor(name).floats();
        }
    }

    /** The last rows of logits, one after another. A null adapter is the model's default. */
    static float[] logits(LanguageModel model, Adapter adapter) {
        Engine engine = EngineModel.engineOf(model);
        int size = engine.transformer().vocabularySize();
        float[][] rows = new float[ROWS][size];
        try (Sequence sequence = engine.variant(adapter).newSequence()) {
            engine.forward(new Batch().add(sequence, TOKENS, 0, TOKENS.length, Batch.Phase.PROMPT, rows));
        }
        float[] logits = new float[ROWS * size];
        for (int row = 0; row < ROWS; row++) {
            System.arraycopy(rows[row], 0, logits, row * size, size);
        }
        return logits;
    }

    static double distance(float[] logits, float[] others) {
        return IntStream.range(0, others.length)
                .mapToDouble(i -> Math.abs(logits[i] - others[i]))
                .max()
                .orElseThrow();
    }

    static String formOf(LanguageModel model, String layer) {
        return model.layers().stream()
                .filter(candidate -> candidate.name().equals(layer))
                .findFirst()
                .orElseThrow()
                .form();
    }

    /** Stands in for an adapter of a model that can chat: it shifts every value, and so changes the cache. */
    static Adapter shift(LanguageModel model, float amount, Memory memory) {
        Engine engine = EngineModel.engineOf(model);
        Transformer shifted = engine.transformer().mapLinears((name, linear) -> {
            float[] bias = new float[linear.outputs()];
            Arrays.fill(bias, amount);
            return name.endsWith("value") ? new Linear(linear.form(), bias) : linear;
        });
        return engine.attach("shift", shifted, memory);
    }

    static Adapter shift(LanguageModel model, float amount) {
        return shift(model, amount, Platform.current().openMemory());
    }
}
