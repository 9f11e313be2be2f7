package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NestedSizeTest {
    private static final NestedSize SMALL = new NestedSize(0.4, new int[] {1, 4, 3}, new int[] {32, 0, 104});

    @TempDir
    Path folder;

    private Path write(NestedSize size) {
        try (StoredModel tiny =
                TinyModel.llama(1, IntegerEncoding.symmetric(4, 32)).stored()) {
            PleatFileWriter.write(
                    new StoredModel(
                            "tiny", tiny.transformer(), tiny.text(), tiny.origin(), tiny.memory(), List.of(size)),
                    folder.resolve("nested.pleat"));
        }
        return folder.resolve("nested.pleat");
    }

    private static LanguageModel open(Path file, Backend backend, double removed) {
        return Pleat.languageModel(
                file, LoadOptions.builder().backend(backend).removed(removed).build());
    }

    /** The whole model, in which what the size removes is multiplied by zero. */
    private static Transformer masked(Transformer whole) {
        return whole.mapLinears((name, linear) -> {
            if (!name.endsWith(".output") && !name.endsWith(".down")) {
                return linear;
            }
            int block = name.charAt("blocks.".length()) - '0';
            float[] mask = new float[linear.inputs()];
            Arrays.fill(mask, 0, name.endsWith(".down") ? SMALL.channels()[block] : 24 * SMALL.heads()[block], 1);
            return linear.withForm(Chain.of(new Diagonal(mask), linear.form()));
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"PORTABLE", "VECTOR", "GPU"})
    void aSizeEqualsTheMaskedModel(Backend named) {
        Backend backend = named == Backend.GPU ? WatchedDriver.requireOpenCl() : named;
        Path file = write(SMALL);
        try (LanguageModel whole = open(file, Backend.PORTABLE, 0);
                LanguageModel small = open(file, backend, 0.4);
                Engine reference = new Engine(
                        masked(EngineModel.engineOf(whole).transformer()),
                        Devices.open(backend == Backend.GPU ? Backend.PORTABLE : backend, 1),
                        64)) {
            // Generated tokens' inputs are rounded to 8 bits on the Vector API, which magnifies the last bits of a sum.
            GpuFixture.assertClose(
                    GpuFixture.logits(EngineModel.engineOf(small)), Arrays.copyOf(GpuFixture.logits(reference), 20));
            assertThat(small.layers())
                    .extracting(Layer::name, Layer::outputs)
                    .contains(
                            tuple("blocks.0.attention.key", 24),
                            tuple("blocks.2.attention.key", 48),
                            tuple("blocks.2.mlp.up", 104));
        }
    }

    @Test
    void aSizeLiesInTheWholeModelsMemoryAndCanBeSavedAlone() {
        try (StoredModel tiny = TinyModel.llama(1).stored()) {
            Packed whole = tiny.transformer()
                    .linears()
                    .get("blocks.0.mlp.down")
                    .form()
                    .matrices()
                    .get(0);
            Packed cut = SMALL.cut(tiny.transformer())
                    .linears()
                    .get("blocks.0.mlp.down")
                    .form()
                    .matrices()
                    .get(0);
            whole.slabs().get(0).putFloat(0, 7);
            assertThat(cut.slabs().get(0).getFloat(0)).isEqualTo(7);
            assertThat(cut.bytes()).isEqualTo(4 * 96 * 32);
        }
        Path file = write(SMALL);
        Path alone = folder.resolve("alone.pleat");
        try (StoredModel cut = OpenModel.read(
                file.toString(), LoadOptions.builder().removed(0.4).build())) {
            assertThat(PleatFileWriter.write(cut, alone))
                    .isLessThan(file.toFile().length() * 4 / 5);
        }
        try (LanguageModel small = open(file, Backend.PORTABLE, 0.4);
                LanguageModel saved = open(alone, Backend.PORTABLE, 0)) {
            assertThat(GpuFixture.logits(EngineModel.engineOf(saved)))
                    .isDeepEqualTo(GpuFixture.logits(EngineModel.engineOf(small)));
        }
        assertThatThrownBy(() -> open(alone, Backend.PORTABLE, 0.4)).hasMessageContaining("only one size");
    }

    @Test
    void aSizeThatIsAbsentOrDoesNotFitIsNamed() {
        assertThatThrownBy(() -> open(write(SMALL), Backend.PORTABLE, 0.3)).hasMessageContainingAll("0.3", "[0.4]");
        assertThatThrownBy(() -> LoadOptions.builder().removed(30)).hasMessageContaining("less than 1");
        NestedSize large = new NestedSize(0.1, new int[] {5, 4, 4}, SMALL.channels());
        assertThatThrownBy(() -> open(write(large), Backend.PORTABLE, 0))
                .hasMessageContainingAll("sizes[0]", "5 of a block's 4 heads");
        NestedSize shallow = new NestedSize(0.1, new int[] {1}, new int[] {1});
        assertThatThrownBy(() -> open(write(shallow), Backend.PORTABLE, 0))
                .hasMessageContaining("each of the 3 blocks");
    }
}
