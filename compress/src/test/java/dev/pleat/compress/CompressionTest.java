package dev.pleat.compress;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.pleatfile.PleatFileReader;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CompressionTest {
    private static final int LETTERS = 26;
    private static final int WIDTH = 64;

    @TempDir
    Path folder;

    private Path source;
    private Path output;

    @BeforeEach
    void writeSource() {
        source = folder.resolve("source.pleat");
        output = folder.resolve("output.pleat");
        writeModel(true);
    }

    /** A model with no sublayers, whose logits are its head times one row of its table. Tokens are the letters. */
    private void writeModel(boolean withTokenizer) {
        String vocabulary = IntStream.range(0, LETTERS)
                .mapToObj(id -> "\"" + (char) ('a' + id) + "\":" + id)
                .collect(Collectors.joining(","));
        byte[] json = """
                {"model": {"type": "BPE", "vocab": {%s}, "merges": [], "unk_token": "z"}}
                """.formatted(vocabulary).getBytes(UTF_8);
        TokenizerFile tokenizer =
                new TokenizerFile("letters", TokenizerFile.Format.TOKENIZER_JSON, () -> new ByteArrayInputStream(json));
        try (Memory memory = Platform.current().openMemory()) {
            Transformer model = new Transformer(
                    "test",
                    new Embedding(matrix(memory, 1), 1, null, null, 0),
                    List.of(new Block(null, null)),
                    null,
                    Linear.of(matrix(memory, 2), null),
                    8);
            TextParts text = new TextParts(
                    withTokenizer ? tokenizer : null,
                    "template",
                    Map.of(),
                    new int[] {3},
                    GenerationOptions.defaults());
            PleatFileWriter.write(
                    new StoredModel("letters", model, text, new Origin("owner/letters", "mit", ""), memory), source);
        }
    }

    private static Packed matrix(Memory memory, int seed) {
        Random random = new Random(seed);
        return Packed.fromValues(memory, new Packed.Shape(LETTERS, WIDTH, FloatEncoding.F32), 1, () -> (_, values) -> {
            for (int k = 0; k < WIDTH; k++) {
                values[k] = 0.4f * (float) random.nextGaussian();
            }
        });
    }

    private Compression compression(String recipe) {
        return Compression.of(source.toString(), recipe);
    }

    private static StoredModel open(Path path) {
        return PleatFileReader.read(path, new ReadOptions(1, 0, true));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            quantize(4)                   | int4/32
            quantize(3, group=16)         | int3/16+min
            quantize(4, group=64, head=6) | int6/64
            quantize(4, head=keep)        | f32
            quantize(8) quantize(5)       | int5/32
            """)
    void writesWhatTheRecipeAsks(String recipe, String head) throws IOException {
        CompressionResult result = compression(recipe).writeTo(output);
        try (StoredModel model = open(output)) {
            assertThat(model.transformer().head().form()).hasToString(head);
            assertThat(model.transformer().embedding().tokens().encoding()).hasToString(head);
            assertThat(model.origin()).isEqualTo(new Origin("owner/letters", "mit", recipe));
            assertThat(model.text().chatTemplate()).isEqualTo("template");
            assertThat(result.weightBytes()).isEqualTo(model.transformer().weightBytes());
        }
        assertThat(result.fileBytes()).isEqualTo(Files.size(output));
        assertThat(result.kl()).isNotNull();
    }

    @Test
    void aSecondCompressionAddsToTheRecipe() {
        compression("quantize(8)").writeTo(output);
        Compression.of(output.toString(), "quantize(4)").writeTo(source);
        try (StoredModel model = open(source)) {
            assertThat(model.origin().recipe()).isEqualTo("quantize(8) quantize(4)");
        }
    }

    @Test
    void klIsTheMeanDivergenceFromTheSourceOverWholeWindows() {
        double kl = compression("quantize(3)")
                .evaluationText("packmybo" + "xwithfiv" + "edo")
                .writeTo(output)
                .kl();
        try (StoredModel before = open(source);
                StoredModel after = open(output)) {
            double expected = ("packmyb" + "xwithfi")
                    .chars()
                    .mapToDouble(letter -> {
                        double[] p = prediction(before.transformer(), letter - 'a');
                        double[] q = prediction(after.transformer(), letter - 'a');
                        return IntStream.range(0, LETTERS)
                                .mapToDouble(i -> p[i] * Math.log(p[i] / q[i]))
                                .sum();
                    })
                    .average()
                    .orElseThrow();
            // Kernels round the inputs of an integer matrix to eight bits.
            assertThat(kl).isCloseTo(expected, withinPercentage(2));
        }
    }

    private static double[] prediction(Transformer model, int token) {
        float[] hidden = new float[WIDTH];
        float[] row = new float[WIDTH];
        model.embedding().tokens().reader().read(token, hidden);
        double[] odds = new double[LETTERS];
        for (int next = 0; next < LETTERS; next++) {
            model.head().form().matrices().getFirst().reader().read(next, row);
            odds[next] = Math.exp(IntStream.range(0, WIDTH)
                    .mapToDouble(k -> (double) row[k] * hidden[k])
                    .sum());
        }
        double total = Arrays.stream(odds).sum();
        return Arrays.stream(odds).map(share -> share / total).toArray();
    }

    @Test
    void withoutATokenizerThereIsNoKl() {
        writeModel(false);
        assertThat(compression("quantize(4)").writeTo(output).kl()).isNull();
    }

    @Test
    void everyStageStartsAtZeroAndEndsWhole() {
        List<String> heard = new ArrayList<>();
        compression("quantize(4)")
                .evaluationText("a".repeat(16))
                .progressListener((stage, done, total) -> heard.add(stage + " " + 100 * done / total))
                .writeTo(output);
        assertThat(heard.stream().distinct())
                .containsExactly(
                        "read 0",
                        "read 100",
                        "quantize(4) 0",
                        "quantize(4) 100",
                        "measure 0",
                        "measure 50",
                        "measure 100",
                        "write 0",
                        "write 100");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            quantize(4) quantize(9) | character 22: bits must be from 2 to 8, not 9
            quantize(4, group=48)   | group must be 16 or a multiple of 32, not 48
            quantize(4, head=0)     | head must be from 2 to 8, or keep, not 0
            quantise(4)             | quantize(bits, group=, head=
            """)
    void theWholeRecipeIsCheckedBeforeTheModelIsLookedFor(String recipe, String words) {
        assertThatThrownBy(() -> Compression.of("./absent", recipe))
                .isInstanceOf(RecipeException.class)
                .hasMessageContaining(words);
    }

    @Test
    void anOutputThatWouldLoseSomethingIsRefused() throws IOException {
        byte[] before = Files.readAllBytes(source);
        Path link = Files.createSymbolicLink(folder.resolve("link.pleat"), source);
        Path shard = Files.writeString(folder.resolve("model.safetensors"), "weights");
        Map.of(
                        folder.resolve("./source.pleat"),
                        "is the model that is being compressed",
                        link,
                        "is the model that is being compressed",
                        shard,
                        "is not a .pleat file",
                        folder,
                        "it is a folder",
                        folder.resolve("absent/output.pleat"),
                        "there is no folder")
                .forEach((path, words) -> assertThatThrownBy(
                                () -> compression("quantize(4)").writeTo(path))
                        .isInstanceOf(PleatException.class)
                        .hasMessageContaining(words));
        assertThat(source).hasBinaryContent(before);
        assertThat(shard).hasContent("weights");
        assertThat(folder.toFile().list()).hasSize(3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"read", "quantize(4)", "measure", "write"})
    void anInterruptionKeepsTheEarlierOutput(String when) throws IOException {
        Files.writeString(output, "earlier");
        Compression interrupted = compression("quantize(4)").progressListener((stage, _, _) -> {
            if (stage.equals(when)) {
                Thread.currentThread().interrupt();
            }
        });
        try {
            assertThatThrownBy(() -> interrupted.writeTo(output)).hasMessageContaining("interrupted");
        } finally {
            Thread.interrupted();
        }
        assertThat(output).hasContent("earlier");
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("source.pleat", "output.pleat");
    }

    @Test
    void aRealModelShrinksWithLittleLoss() {
        String model = System.getenv("PLEAT_TEST_SMOLLM2");
        assumeTrue(model != null, "PLEAT_TEST_SMOLLM2 is not set");
        Compression compression = Compression.of(model, "quantize(8)").evaluationText("The sea withdraws twice a day.");
        CompressionResult result = compression.threads(2).writeTo(output);
        // 134,479,872 weights at 34 bytes for each 32, and 61 norms of 576 floats.
        assertThat(result.weightBytes()).isEqualTo(134_479_872L / 32 * 34 + 61 * 576 * 4);
        assertThat(result.kl()).isBetween(1e-6, 0.02);
    }

    @Test
    void theLastCalibrationThatIsGivenCounts() {
        Compression withTensors = compression("gptq(4)")
                .calibrationTokens(16)
                .calibrationInputs(List.of(Map.of("x", Tensor.of(new float[1], 1))));

        assertThatThrownBy(() -> withTensors.writeTo(output)).hasMessageContaining("is not a network");
        assertThat(withTensors
                        .calibration(List.of("packmyboxwithfivedozen"))
                        .writeTo(output)
                        .calibrationTokens())
                .isEqualTo(16);
    }
}
