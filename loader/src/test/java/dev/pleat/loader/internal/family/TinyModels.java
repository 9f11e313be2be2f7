package dev.pleat.loader.internal.family;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.stream.Stream;

/** The checkpoints, GGUF files and transformers' logits that tools/reference/tiny_models.py wrote. */
public final class TinyModels {
    public static final Path RESOURCES = Path.of("src/test/resources");
    public static final Path FOLDER = RESOURCES.resolve("models");
    public static final ReadOptions AS_STORED = new ReadOptions(2, 0, true);

    /** Logits are of unit size, and the cache's 16-bit keys and values move them by some thousandths. */
    private static final double TOLERANCE = 0.01;

    private static final JsonObject CASES = json(FOLDER.resolve("cases.json"));

    private TinyModels() {}

    public static JsonObject json(Path file) {
        try {
            return JsonParser.parseString(Files.readString(file)).getAsJsonObject();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static int[] integers(JsonElement array) {
        return array.getAsJsonArray().asList().stream()
                .mapToInt(JsonElement::getAsInt)
                .toArray();
    }

    static Stream<JsonObject> cases() {
        return CASES.getAsJsonArray("cases").asList().stream().map(JsonElement::getAsJsonObject);
    }

    static JsonObject named(String name) {
        return cases().filter(entry -> entry.get("name").getAsString().equals(name))
                .findFirst()
                .orElseThrow();
    }

    /** Copies a case's checkpoint into {@code folder}, with the case's configuration. */
    public static Path checkpoint(String name, Path folder) throws IOException {
        JsonObject entry = named(name);
        Files.createDirectories(folder);
        try (Stream<Path> files =
                Files.list(FOLDER.resolve(entry.get("checkpoint").getAsString()))) {
            for (Path file : files.toList()) {
                Files.copy(file, folder.resolve(file.getFileName()));
            }
        }
        configure(folder, entry.get("changed").toString());
        JsonObject config = json(folder.resolve("config.json"));
        entry.getAsJsonArray("removed").forEach(key -> config.remove(key.getAsString()));
        Files.writeString(folder.resolve("config.json"), config.toString());
        return folder;
    }

    /** Sets the members of an object in lenient JSON in a checkpoint's configuration. */
    public static void configure(Path folder, String changes) throws IOException {
        JsonObject config = json(folder.resolve("config.json"));
        JsonParser.parseString(changes).getAsJsonObject().asMap().forEach(config::add);
        Files.writeString(folder.resolve("config.json"), config.toString());
    }

    public static void assertLogitsMatch(String name, StoredModel model) {
        float[] expected;
        try (SafetensorsFile file = SafetensorsFile.open(FOLDER.resolve("logits.safetensors"))) {
            expected = file.tensor(name).floats();
        }
        int count = named(name).get("tokens").getAsInt();
        int size = model.transformer().vocabularySize();
        float[][] logits = new float[expected.length / size][size];
        try (Engine engine = new Engine(model.transformer(), Devices.open(Backend.AUTO, 1), count);
                Sequence sequence = engine.newSequence()) {
            engine.forward(
                    new Batch().add(sequence, integers(CASES.get("tokens")), 0, count, Batch.Phase.PROMPT, logits));
        }
        double worst = 0;
        for (int i = 0; i < expected.length; i++) {
            worst = Math.max(worst, Math.abs(logits[i / size][i % size] - expected[i]));
        }
        System.out.printf(Locale.ROOT, "%s from %s: largest difference %.4f%n", name, model.name(), worst);
        assertThat(worst).as("largest difference from transformers").isBetween(0.0, TOLERANCE);
    }
}
