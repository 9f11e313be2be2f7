package dev.pleat.loader.internal.family;

import static dev.pleat.loader.internal.family.TinyModels.AS_STORED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.gguf.GgufReader;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class FamilyTest {
    @TempDir
    Path folder;

    static Stream<String> cases() {
        return TinyModels.cases().map(entry -> entry.get("name").getAsString());
    }

    static Stream<String> convertedCases() {
        return cases().filter(name -> TinyModels.named(name).has("gguf"));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void checkpointMatchesTransformers(String name) throws IOException {
        boolean drops = TinyModels.named(name).get("dropped").getAsBoolean();
        Dropped dropped = drops ? new Dropped(Set.of(0), Set.of(1)) : Dropped.NOTHING;
        try (StoredModel model = CheckpointReader.read(
                TinyModels.checkpoint(name, folder), new ReadOptions(AS_STORED.threads(), 0, true, dropped))) {
            TinyModels.assertLogitsMatch(name, model);
        }
    }

    @ParameterizedTest
    @MethodSource("convertedCases")
    void convertedFileMatchesTransformers(String name) {
        try (StoredModel model = GgufReader.read(converted(name), AS_STORED)) {
            TinyModels.assertLogitsMatch(name, model);
            assertThat(model.text().tokenizer()).isNull();
        }
    }

    @Test
    void ggufSublayersCanBeDropped() {
        try (StoredModel model = GgufReader.read(
                converted("llama"), new ReadOptions(AS_STORED.threads(), 0, true, new Dropped(Set.of(0), Set.of(1))))) {
            TinyModels.assertLogitsMatch("llama-dropped", model);
        }
    }

    @Test
    void tiedHeadSharesTheTokenTable() throws IOException {
        try (StoredModel saved = CheckpointReader.read(TinyModels.checkpoint("qwen2", folder), AS_STORED);
                StoredModel gguf = GgufReader.read(converted("qwen2"), AS_STORED)) {
            for (Transformer model : List.of(saved.transformer(), gguf.transformer())) {
                assertThat(model.head().form().matrices())
                        .containsExactly(model.embedding().tokens());
            }
        }
    }

    @Test
    void tablesThatAreOnlyLookedUpLieInRows() {
        try (StoredModel llama = CheckpointReader.read(TinyModels.FOLDER.resolve("llama"), AS_STORED);
                StoredModel gpt2 = GgufReader.read(converted("gpt2"), AS_STORED)) {
            assertThat(llama.transformer().embedding().tokens().shape().layout())
                    .isEqualTo(Packed.Layout.ROWS);
            assertThat(gpt2.transformer().embedding().positions().shape().layout())
                    .isEqualTo(Packed.Layout.ROWS);
        }
    }

    @ParameterizedTest
    @CsvSource({"llama, 4", "gpt2, 8", "opt-350m, 3", "phi3, 5"})
    void quantizingWhileReadingEqualsQuantizingAfterwards(String name, int bits) {
        assertStreamedEqualsApplied(bits, options -> CheckpointReader.read(TinyModels.FOLDER.resolve(name), options));
    }

    @Test
    void quantizingWhileReadingGgufEqualsQuantizingAfterwards() {
        assertStreamedEqualsApplied(4, options -> GgufReader.read(converted("llama-biased"), options));
    }

    private static void assertStreamedEqualsApplied(int bits, Function<ReadOptions, StoredModel> reader) {
        try (StoredModel stored = reader.apply(AS_STORED);
                StoredModel streamed = reader.apply(new ReadOptions(2, bits, true))) {
            Transformer applied = Quantization.of(bits).apply(stored.transformer(), stored.memory(), 1);
            assertThat(streamed.transformer().embedding().tokens().encoding()).isInstanceOf(IntegerEncoding.class);
            assertThat(contents(streamed.transformer())).isEqualTo(contents(applied));
        }
    }

    private static List<?> contents(Transformer model) {
        return model.matrices().stream()
                .map(matrix -> List.of(matrix.shape(), matrix.slabs()))
                .toList();
    }

    private static Path converted(String name) {
        return TinyModels.FOLDER
                .resolve("gguf")
                .resolve(TinyModels.named(name).get("gguf").getAsString());
    }
}
