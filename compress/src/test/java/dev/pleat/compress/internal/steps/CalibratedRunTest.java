package dev.pleat.compress.internal.steps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.Compression;
import dev.pleat.compress.CompressionResult;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Whole runs that calibrate, on a model whose tokens are the letters. */
class CalibratedRunTest extends StepFixture {
    private static final String RECIPE = "rotate svd(0.2) gptq(4)";
    private static final String TEXT = "packmyboxwithfivedozenliquorjugsthequickbrownfoxjumpsoverthelazydog";

    private Path source;
    private Path output;

    @BeforeEach
    void writeSource() {
        source = folder.resolve("source.pleat");
        output = folder.resolve("output.pleat");
        String vocabulary = IntStream.range(0, 26)
                .mapToObj(id -> "\"" + (char) ('a' + id) + "\":" + id)
                .collect(Collectors.joining(","));
        byte[] json = """
                {"model": {"type": "BPE", "vocab": {%s}, "merges": [], "unk_token": "z"}}
                """.formatted(vocabulary).getBytes(UTF_8);
        TokenizerFile letters =
                new TokenizerFile("letters", TokenizerFile.Format.TOKENIZER_JSON, () -> new ByteArrayInputStream(json));
        TextParts text = new TextParts(letters, null, Map.of(), new int[0], GenerationOptions.defaults());
        // A gain of three makes the predictions sharp enough to be ruined.
        Transformer mild = model(FloatEncoding.BF16, false);
        Norm gain = Norm.rms(vector(WIDTH, 3), 1e-5f);
        Transformer model = new Transformer("test", mild.embedding(), mild.blocks(), gain, mild.head(), 64);
        PleatFileWriter.write(new StoredModel("test", model, text, new Origin("test", null, ""), memory), source);
    }

    private Compression compression(String recipe) {
        return Compression.of(source.toString(), recipe).calibrationTokens(256).evaluationText(TEXT);
    }

    private byte[] bytesOf(Compression compression) throws IOException {
        compression.writeTo(output);
        return Files.readAllBytes(output);
    }

    private void stopAt(Compression compression, String when, int pieces) {
        Compression stopping = compression.progressListener((stage, done, _) -> {
            if (stage.equals(when) && done == pieces) {
                throw new PleatException("stopped");
            }
        });
        assertThatThrownBy(() -> stopping.writeTo(output)).hasMessage("stopped");
    }

    @Test
    void theSeedAloneDecidesTheFile() throws IOException {
        Compression compression = compression(RECIPE);
        assertThat(bytesOf(compression.threads(1)))
                .isEqualTo(bytesOf(compression.threads(3)))
                .isNotEqualTo(bytesOf(compression.seed(1)));
    }

    @ParameterizedTest
    @CsvSource({"svd(0.2), 1, 2", "gptq(4), 1, 5", "write, 0, 6"})
    void aResumedRunKeepsItsWorkAndGivesTheSameFile(String stage, int pieces, int kept) throws IOException {
        byte[] expected = bytesOf(compression(RECIPE));
        stopAt(compression(RECIPE), stage, pieces);
        assertThat(output).hasBinaryContent(expected);
        File[] files = folder.resolve("output.pleat.resume").toFile().listFiles();
        assertThat(files).hasSize(kept).allMatch(file -> file.setLastModified(0));

        stopAt(compression(RECIPE), "write", 0);
        assertThat(files).allMatch(file -> file.exists() && file.lastModified() == 0);
        assertThat(bytesOf(compression(RECIPE))).isEqualTo(expected);
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("source.pleat", "output.pleat");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            drank(0.4, group=2)                       |        | 1
            dipsvd(0.4, trials=9)                     | search | 7
            cap(0.5, samples=4)                       | search | 2
            evopress(0.5, mode=sparse, generations=3) | search | 2
            asaf(0.5, most=0.6)                       | gptq   | 1
            fista(0.5) optiprune(0.7)                 |        | 1
            """)
    void everySearchResumesToTheSameFileOnAnyThreads(String recipe, String part, int pieces) throws IOException {
        byte[] expected = bytesOf(compression(recipe).threads(1));
        String first = recipe.substring(0, recipe.indexOf(')') + 1);
        stopAt(compression(recipe).threads(2), part == null ? first : first + " " + part, pieces);

        assertThat(bytesOf(compression(recipe).threads(2))).isEqualTo(expected);
    }

    @Test
    void damagedOrForeignWorkIsDoneAgain() throws IOException {
        byte[] expected = bytesOf(compression(RECIPE));
        stopAt(compression(RECIPE).seed(1), "write", 0);
        assertThat(bytesOf(compression(RECIPE))).isEqualTo(expected);

        stopAt(compression(RECIPE), "write", 0);
        for (File file : folder.resolve("output.pleat.resume").toFile().listFiles()) {
            byte[] bytes = Files.readAllBytes(file.toPath());
            bytes[bytes.length / 2] ^= 1;
            Files.write(file.toPath(), bytes);
        }
        assertThat(bytesOf(compression(RECIPE))).isEqualTo(expected);
        assertThat(warnings)
                .filteredOn(warning -> warning.contains("done again"))
                .hasSize(6);
    }

    @Test
    void aRuinedModelIsCalledThat() {
        CompressionResult good = compression("gptq(6)").writeTo(output);
        assertThat(good.damaged()).isFalse();
        assertThat(good.calibrationTokens()).isEqualTo(256);
        assertThat(good.decodeTokensPerSecond()).isPositive();
        try (LanguageModel result = Pleat.languageModel(output)) {
            assertThat(good.perplexity())
                    .isCloseTo(result.score(result.tokenizer().encode(TEXT), 64).perplexity(), within(1e-6));
        }
        assertThat(warnings).isEmpty();
        assertThat(compression("wanda(0.99)").writeTo(output).damaged()).isTrue();
        assertThat(warnings).anyMatch(warning -> warning.contains("is badly damaged"));
    }

    @Test
    void shortOrOverlappingTextIsPointedOut() {
        assertThat(compression("wanda(0.5)")
                        .calibration(List.of(TEXT))
                        .writeTo(output)
                        .calibrationTokens())
                .isEqualTo(64);
        assertThat(warnings).anyMatch(warning -> warning.contains("only 69 tokens, not 256"));
        assertThat(warnings).anyMatch(warning -> warning.contains("evaluation text is in the calibration text"));
        assertThatThrownBy(() ->
                        compression("wanda(0.5)").calibration(List.of(" ")).writeTo(output))
                .hasMessageContaining("fewer than two tokens");
    }

    @Test
    void aModelWithoutATokenizerCalibratesOnRandomIds() {
        CompressionResult result = Compression.of(CHECKPOINTS.resolve("llama").toString(), "gptq(4)")
                .calibrationTokens(300)
                .writeTo(output);
        assertThat(result.kl()).isNull();
        assertThat(result.calibrationTokens()).isEqualTo(256);
        assertThat(warnings).anyMatch(warning -> warning.contains("random ids"));
    }
}
