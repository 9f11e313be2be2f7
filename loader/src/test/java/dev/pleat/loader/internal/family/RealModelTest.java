package dev.pleat.loader.internal.family;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonObject;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TokenizerFile;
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
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Against tools/reference/real_models.py. */
class RealModelTest {
    private static final JsonObject TRANSFORMERS = TinyModels.json(TinyModels.RESOURCES.resolve("real-models.json"));

    @ParameterizedTest
    @ValueSource(strings = {"PLEAT_TEST_SMOLLM2", "PLEAT_TEST_GPT2"})
    void greedyTokensEqualTransformersUpToTheFirstNearTie(String variable) {
        JsonObject expected = TRANSFORMERS.getAsJsonObject(variable);
        try (StoredModel model = CheckpointReader.read(path(variable), AS_STORED);
                Engine engine = engine(model, 128)) {
            for (int i = 0; i < expected.getAsJsonArray("prompts").size(); i++) {
                int[] prompt =
                        TinyModels.integers(expected.getAsJsonArray("prompts").get(i));
                int[] continuation = TinyModels.integers(
                        expected.getAsJsonArray("continuations").get(i));
                assertThat(greedy(engine, prompt, continuation.length))
                        .isNotEmpty()
                        .containsExactly(continuation);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"PLEAT_TEST_SMOLLM2", "PLEAT_TEST_GPT2"})
    void perplexityIsWithinAThousandthOfTransformers(String variable) throws IOException {
        JsonObject expected = TRANSFORMERS.getAsJsonObject(variable);
        try (StoredModel model = CheckpointReader.read(path(variable), AS_STORED)) {
            assertThat(perplexity(model, expected))
                    .isCloseTo(expected.get("perplexity").getAsDouble(), withinPercentage(0.1));
        }
    }

    private static int[] greedy(Engine engine, int[] prompt, int count) {
        int[] tokens = new int[count];
        float[] logits = new float[engine.transformer().vocabularySize()];
        try (Sequence sequence = engine.newSequence()) {
            sequence.read(new Batch(), prompt, 0, logits);
            for (int i = 0; i < count; i++) {
                tokens[i] = IntStream.range(0, logits.length)
                        .reduce(0, (best, id) -> logits[id] > logits[best] ? id : best);
                engine.forward(new Batch().add(sequence, tokens, i, 1, Batch.Phase.GENERATED, logits));
            }
        }
        return tokens;
    }

    static double perplexity(StoredModel model, JsonObject windows) throws IOException {
        int context = windows.get("context").getAsInt();
        String text = Files.readString(path("PLEAT_TEST_DATA").resolve("text/wikitext-2-test.txt"));
        int[] tokens = Arrays.copyOf(
                tokenizer(model.text().tokenizer()).encodeExactly(text),
                context * windows.get("windows").getAsInt());
        try (Engine engine = engine(model, context)) {
            double perplexity = Scorer.score(engine, tokens, context).perplexity();
            System.out.printf(Locale.ROOT, "%s: perplexity %.4f%n", model.name(), perplexity);
            return perplexity;
        }
    }

    private static Tokenizer tokenizer(TokenizerFile file) throws IOException {
        try (Reader json = new InputStreamReader(file.content().open(), UTF_8)) {
            return file.format() == TokenizerFile.Format.TOKENIZER_JSON
                    ? TextCodec.fromTokenizerJson(file.name(), json)
                    : TextCodec.fromGguf(file.name(), GgufVocabulary.read(file.name(), json));
        }
    }

    private static Engine engine(StoredModel model, int context) {
        return new Engine(model.transformer(), Devices.open(Backend.AUTO, 2), context);
    }

    private static Path path(String variable) {
        String value = System.getenv(variable);
        assumeTrue(value != null, variable + " is not set");
        return Path.of(value);
    }
}
