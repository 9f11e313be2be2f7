package dev.pleat.loader.internal.family;

import java.util.Objects;
import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeTrue;
import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.TokenizerFile;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.gguf.GgufReader;
import dev.pleat.runtime.Tokenizer;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.text.Scorer;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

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
