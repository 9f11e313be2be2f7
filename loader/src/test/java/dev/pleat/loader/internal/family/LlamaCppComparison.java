package dev.pleat.loader.internal.family;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.google.gson.JsonObject;
import dev.pleat.loader.internal.gguf.GgufReader;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import org.junit.jupiter.api.Test;

/** Against tools/reference/llama_cpp_scores.py. Its files are too large to commit, so it runs only when named. */
class LlamaCppComparison {
    @Test
    void ggufPerplexityIsWithinAHundredthOfLlamaCpp() throws IOException {
        Path folder = Path.of(Objects.requireNonNull(System.getenv("PLEAT_TEST_GGUF"), "PLEAT_TEST_GGUF is not set"));
        JsonObject expected = TinyModels.json(folder.resolve("llama-cpp-scores.json"));
        JsonObject scores = expected.getAsJsonObject("perplexity");
        assertThat(scores.keySet()).isNotEmpty();
        for (String file : scores.keySet()) {
            try (StoredModel model = GgufReader.read(folder.resolve(file), AS_STORED)) {
                assertThat(RealModelTest.perplexity(model, expected))
                        .as(file)
                        .isCloseTo(scores.get(file).getAsDouble(), withinPercentage(1));
            }
        }
    }
}
