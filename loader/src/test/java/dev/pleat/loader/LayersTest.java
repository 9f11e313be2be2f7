package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import java.util.List;
import org.junit.jupiter.api.Test;

class LayersTest {
    @Test
    void aTiedHeadAddsMultipliesButNoBytes() {
        try (LanguageModel model = TinyModel.llama(1).load()) {
            List<Layer> layers = model.layers();
            long table = 4L * 272 * 96; // 258 rows, padded to whole strips

            assertThat(List.of(layers.get(0), layers.get(1), layers.get(layers.size() - 1)))
                    .extracting(Layer::name, Layer::form, Layer::bytes, Layer::multiplies)
                    .containsExactly(
                            tuple("embedding.tokens", "f32", table, 0L),
                            tuple("blocks.0.attention.norm", "rms norm", 4L * 96, 0L),
                            tuple("head", "f32", 0L, 258L * 96));
        }
    }

    @Test
    void everyParameterIsInExactlyOneLayer() {
        for (TinyModel tiny : List.of(TinyModel.llama(1), TinyModel.gpt(1, IntegerEncoding.symmetric(4, 32)))) {
            try (LanguageModel model = tiny.load()) {
                List<Layer> layers = model.layers();
                assertThat(layers.stream().mapToLong(Layer::bytes).sum()).isEqualTo(model.weightBytes());
                assertThat(layers)
                        .extracting(Layer::name)
                        .doesNotHaveDuplicates()
                        .containsSubsequence(
                                tiny.stored().transformer().linears().keySet());
                assertThat(layers)
                        .allSatisfy(layer -> assertThat(layer.kernel()).isNotBlank());
            }
        }
    }
}
