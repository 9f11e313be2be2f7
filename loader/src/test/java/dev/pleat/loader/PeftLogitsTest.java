package dev.pleat.loader;

import static dev.pleat.loader.TinyAdapters.TOLERANCE;
import static dev.pleat.loader.TinyAdapters.adapter;
import static dev.pleat.loader.TinyAdapters.distance;
import static dev.pleat.loader.TinyAdapters.expected;
import static dev.pleat.loader.TinyAdapters.formOf;
import static dev.pleat.loader.TinyAdapters.logits;
import static dev.pleat.loader.TinyAdapters.model;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvFileSource;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PeftLogitsTest {
    private static final String QUERY = "blocks.0.attention.query";
    private static final String LLAMA = adapter("llama").toString();

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvFileSource(resources = "/adapters/cases.csv")
    void matchesPeftAndLeavesTheModelAsItWas(String name, String checkpoint) {
        try (LanguageModel model = Pleat.languageModel(model(checkpoint))) {
            float[] before = logits(model, null);
            Adapter adapter = model.loadAdapter(adapter(name));
            assertMatches(name, logits(model, adapter));
            assertThat(logits(model, null)).isEqualTo(before);
        }
    }

    /** In 32 bits, so that the sums are not rounded to the checkpoint's 16. */
    @ParameterizedTest
    @CsvFileSource(resources = "/adapters/cases.csv")
    void matchesPeftWhenMerged(String name, String checkpoint) {
        LoadOptions options =
                LoadOptions.builder().mergedAdapter(adapter(name).toString()).build();
        try (LanguageModel model = OpenModel.open(read -> widened(ModelSource.read(model(checkpoint), read)), options)
                .toLanguageModel()) {
            assertMatches(name, logits(model, null));
            assertThat(model.layers())
                    .filteredOn(layer -> layer.name().startsWith("blocks."))
                    .noneMatch(layer -> layer.form().contains("sum"));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "llama, llama-00001-of-00003.gguf",
        "dora, llama-biased.gguf",
        "lora-bias, llama-biased.gguf",
        "tied-head, qwen2.gguf",
        "qwen3, qwen3.gguf",
        "gpt2, gpt2.gguf"
    })
    void matchesPeftOverGguf(String name, String file) {
        try (LanguageModel model = Pleat.languageModel(model("gguf/" + file))) {
            assertMatches(name, logits(model, model.loadAdapter(adapter(name))));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"checkpoint", "gguf", "pleat"})
    void matchesPeftAsTheDefaultAndWithSublayersDropped(String format) throws IOException {
        Path file = TinyAdapters.llama(format, folder);
        LoadOptions.Builder options = LoadOptions.builder().adapter(LLAMA);
        try (LanguageModel model = Pleat.languageModel(file, options.build())) {
            assertMatches("llama", logits(model, null));
        }
        options.dropList(Files.writeString(folder.resolve("drop.txt"), "attn\nmlp\n"));
        try (LanguageModel model = Pleat.languageModel(file, options.build())) {
            assertMatches("llama-dropped", logits(model, null));
        }
    }

    @Test
    void mergingKeepsASumOverSparseAndFactoredForms() {
        Path file = TinyAdapters.rewritten(
                folder.resolve("forms.pleat"),
                "magnitude(0.5)",
                (model, memory) -> model.mapLinears((name, linear) -> {
                    Packed dense = linear.form().matrices().get(0);
                    if (name.endsWith("query")) {
                        return linear.withForm(new Matrix(encoded(dense, new Bitmask(dense.encoding()), memory)));
                    }
                    Hadamard turn = Hadamard.of(linear.inputs());
                    return name.endsWith("up") ? linear.withForm(Chain.of(turn, turn, linear.form())) : linear;
                }));
        try (LanguageModel plain = Pleat.languageModel(file);
                LanguageModel merged = Pleat.languageModel(
                        file, LoadOptions.builder().mergedAdapter(LLAMA).build())) {
            assertMatches("llama", logits(plain, plain.loadAdapter(LLAMA)));
            for (String layer : List.of(QUERY, "blocks.1.mlp.up")) {
                assertThat(formOf(merged, layer)).startsWith(formOf(plain, layer) + " + low-rank(");
            }
            assertThat(formOf(merged, "blocks.0.attention.key")).isEqualTo("bf16");
            assertThat(distance(logits(merged, null), expected("llama")))
                    .isLessThan(distance(logits(plain, null), expected("llama")) / 20);
            assertThatThrownBy(() -> plain.loadAdapter(adapter("llama-dora")))
                    .hasMessageContainingAll("use_dora", "up_proj", "chain(");
        }
    }

    @Test
    void mergingIntoAQuantizedModelLosesNothingOfTheUpdate() {
        Path file = TinyAdapters.rewritten(
                folder.resolve("small.pleat"),
                "quantize(4)",
                (model, memory) -> Quantization.of(4).apply(model, memory, 1));
        try (LanguageModel beside = Pleat.languageModel(
                        file, LoadOptions.builder().adapter(LLAMA).build());
                LanguageModel merged = Pleat.languageModel(
                        file, LoadOptions.builder().mergedAdapter(LLAMA).build())) {
            assertThat(logits(merged, null)).isEqualTo(logits(beside, null));
        }
    }

    @Test
    void aModelThatHasLostItsLastBlocksTakesTheRestOfAnAdapter() throws IOException {
        BiFunction<Transformer, Memory, Transformer> firstBlock = (model, memory) -> new Transformer(
                "llama", model.embedding(), model.blocks().subList(0, 1), model.finalNorm(), model.head(), 128);
        Path shortened = TinyAdapters.rewritten(folder.resolve("short.pleat"), "drop-last(0.5)", firstBlock);
        Path unexplained = TinyAdapters.rewritten(folder.resolve("other.pleat"), "", firstBlock);
        Path list = Files.writeString(folder.resolve("drop.txt"), "none\nattn+mlp\n");
        LoadOptions options = LoadOptions.builder().adapter(LLAMA).build();
        try (LanguageModel model = Pleat.languageModel(shortened, options);
                LanguageModel dropped = Pleat.languageModel(
                        model("llama"), options.toBuilder().dropList(list).build())) {
            assertThat(logits(model, null)).isEqualTo(logits(dropped, null));
        }
        assertThatThrownBy(() -> Pleat.languageModel(unexplained, options))
                .hasMessageContaining("It adapts 2 blocks, and the model has 1");
    }

    @Test
    void factorsHaveSixteenBitsBesideAQuantizedMatrix() {
        LoadOptions.Builder options = LoadOptions.builder().adapter(LLAMA);
        try (LanguageModel floats = Pleat.languageModel(model("llama"), options.build());
                LanguageModel quantized =
                        Pleat.languageModel(model("llama"), options.quantize(8).build())) {
            assertThat(formOf(floats, QUERY)).isEqualTo("bf16 + low-rank(3) f32");
            assertThat(formOf(quantized, QUERY)).endsWith(" + low-rank(3) bf16");
            assertThat(distance(logits(quantized, null), expected("llama")))
                    .isLessThan(distance(logits(quantized, Adapter.none()), expected("llama")) / 10);
        }
    }

    @Test
    void mergingComesBeforeQuantizingAndAddsNoBytes() {
        LoadOptions.Builder options = LoadOptions.builder().quantize(8);
        try (LanguageModel plain = Pleat.languageModel(model("llama"), options.build());
                LanguageModel merged = Pleat.languageModel(
                        model("llama"), options.mergedAdapter(LLAMA).build())) {
            assertThat(merged.layers()).isEqualTo(plain.layers());
            assertThat(distance(logits(merged, null), expected("llama")))
                    .isLessThan(distance(logits(plain, null), expected("llama")) / 10);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {4, 8})
    void unchangedEmbeddingsThatPeftSavedAreNotHeldTwice(int bits) {
        try (LanguageModel model = Pleat.languageModel(
                model("qwen2"), LoadOptions.builder().quantize(bits).build())) {
            // A of 3 x 32 and B of 48 x 3 in 16 bits, padded to 16 rows and 8 columns.
            assertThat(model.loadAdapter(adapter("tied-head")).weightBytes()).isEqualTo(2 * (16 * 32 + 48 * 8));
        }
    }

    private static void assertMatches(String name, float[] logits) {
        double worst = distance(logits, expected(name));
        System.out.printf(Locale.ROOT, "%s: largest difference from PEFT %.4f%n", name, worst);
        assertThat(worst).as("largest difference from PEFT").isBetween(0.0, TOLERANCE);
    }

    private static StoredModel widened(StoredModel stored) {
        Map<Packed, Packed> wide = new HashMap<>();
        UnaryOperator<Packed> widen =
                matrix -> wide.computeIfAbsent(matrix, unused -> encoded(matrix, FloatEncoding.F32, stored.memory()));
        Transformer model = stored.transformer();
        model = model.withEmbedding(model.embedding()
                        .withTokens(widen.apply(model.embedding().tokens())))
                .mapLinears((name, linear) -> linear.withForm(linear.form().map(widen)));
        return new StoredModel(stored.name(), model, stored.text(), stored.origin(), stored.memory());
    }

    private static Packed encoded(Packed matrix, Encoding encoding, Memory memory) {
        Packed.Shape shape = new Packed.Shape(
                matrix.rows(), matrix.columns(), encoding, matrix.shape().layout());
        return Packed.fromValues(memory, shape, 1, matrix::reader);
    }
}
