package dev.pleat.compress;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Factors of an m × n matrix save work only below the rank mn / (m + n). */
class BreakEvenTest {
    @Test
    void aMatrixStaysWholeWhereItsFactorsWouldCostMoreAndTheResultIsTimed(@TempDir Path folder) {
        Path output = folder.resolve("factored.pleat");
        CompressionResult result = Compression.of("../loader/src/test/resources/models/llama", "dfsvd(0.05)")
                .calibrationTokens(256)
                .backend(Backend.PORTABLE)
                .writeTo(output);
        assertThat(result.speedup()).isPositive();

        try (LanguageModel model = Pleat.languageModel(output)) {
            List<Layer> matrices = model.layers().stream()
                    .filter(layer -> layer.name().startsWith("blocks.") && layer.multiplies() > 0)
                    .toList();
            assertThat(matrices)
                    .anyMatch(layer -> layer.form().equals("bf16"))
                    .filteredOn(layer -> layer.form().startsWith("low-rank"))
                    .isNotEmpty()
                    .allSatisfy(layer -> assertThat(layer.multiplies())
                            .as(layer.name())
                            .isLessThan((long) layer.inputs() * layer.outputs()));
        }
    }
}
