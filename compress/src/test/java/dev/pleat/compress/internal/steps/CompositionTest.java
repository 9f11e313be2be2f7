package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.compress.Compression;
import dev.pleat.compress.RecipeException;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CompositionTest extends MethodFixture {
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            wanda(0.5) rcpu(0.2)               | rcpu(0.2) after wanda(0.5): channels cannot be removed
            rotate gptq(4) asaf(0.1)           | asaf(0.1) after rotate: channels cannot be removed
            svd(0.1) rcpu(0.2)                 | Remove them first
            fista(0.5) rotate                  | Put rotate before
            gptq(4) evopress(0.5, mode=sparse) | Quantize last
            asaf(0.1) cap(0.5)                 | Quantize last
            """)
    void anImpossibleOrderIsRefusedBeforeAnythingIsRead(String recipe, String words) {
        assertThatThrownBy(() -> Compression.of("absent", recipe))
                .isInstanceOf(RecipeException.class)
                .hasMessageContaining(words);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            quantize(4) wanda(0.5)     | rounds quantized weights again | saved no bytes
            evopress(0.03, mode=sparse, generations=1) | saved no bytes | from 40% of weights
            """)
    void aStepThatLosesAccuracyNeedlesslySaysSo(String recipe, String first, String second) {
        compress(model(FloatEncoding.BF16, false), recipe);
        assertThat(String.join(" ", warnings)).contains(first, second);
    }

    @Test
    void theUsualOrderRunsWithoutAWord() {
        Transformer result = compress(model(FloatEncoding.BF16, false), "rcpu(0.2) rotate sparsegpt(0.4) gptq(8)");

        assertThat(form(result, "blocks.1.mlp.down").toString()).contains("hadamard", "sparse int8");
        assertThat(warnings).singleElement().asString().contains("random ids");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"gptq(4)", "svd(0.1) gptq(8)", "fista(2:4)", "sslc(0.1, rank=0)", "evopress(0.5, generations=1)"
            })
    void anAdapterAddsTheSameUpdateToACompressedModel(String recipe) {
        Path file = folder.resolve("compressed.pleat");
        Compression.of(CHECKPOINTS.resolve("llama").toString(), recipe)
                .calibrationTokens(256)
                .writeTo(file);
        Map<String, Matrix> expected = updates(CHECKPOINTS.resolve("llama"));

        // Beside integers and zeros, the factors are rounded to BF16's eight bits.
        assertThat(updates(file))
                .isNotEmpty()
                .allSatisfy((name, update) -> assertThat(distance(update, expected.get(name)))
                        .as(name)
                        .isLessThan(0x1p-7));
    }

    private static Map<String, Matrix> updates(Path file) {
        try (LanguageModel model = Pleat.languageModel(file)) {
            Engine engine = EngineModel.engineOf(model);
            Transformer adapted = engine.variant(model.loadAdapter(CHECKPOINTS.resolve("../adapters/llama")))
                    .transformer();
            return adapted.linears().keySet().stream()
                    .filter(name -> name.startsWith("blocks."))
                    .collect(Collectors.toMap(
                            name -> name, name -> expanded(adapted, name).minus(expanded(engine.transformer(), name))));
        }
    }

    @Test
    void aPartOfTheTextIsTakenFromAllOverIt() {
        List<int[]> windows =
                IntStream.range(0, 12).mapToObj(id -> new int[] {id, id}).toList();
        assertThat(context(windows).calibration().limit(8).windows())
                .extracting(ids -> ids[0])
                .containsExactly(0, 3, 6, 9);
    }

    @Test
    void onlyRoundingKeepsNestedSizes() {
        Path nested = folder.resolve("nested.pleat");
        Path rounded = folder.resolve("rounded.pleat");
        TextParts text = new TextParts(null, null, Map.of(), new int[0], GenerationOptions.defaults());
        List<NestedSize> sizes = List.of(new NestedSize(0.5, new int[] {2, 2}, new int[] {160, 160}));
        PleatFileWriter.write(
                new StoredModel(
                        "test", model(FloatEncoding.BF16, false), text, new Origin("test", null, ""), memory, sizes),
                nested);

        assertThatThrownBy(() ->
                        Compression.of(nested.toString(), "rotate quantize(4)").writeTo(rounded))
                .hasMessageContaining("nested sizes, which rotate would spoil");
        Compression.of(nested.toString(), "quantize(4)").writeTo(rounded);
        try (StoredModel half = OpenModel.read(
                rounded.toString(), LoadOptions.builder().removed(0.5).build())) {
            assertThat(form(half.transformer(), "blocks.1.mlp.down")
                            .matrices()
                            .getFirst()
                            .shape())
                    .isEqualTo(new Packed.Shape(WIDTH, 160, IntegerEncoding.symmetric(4, 32)));
        }
    }
}
