package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DropLastTest extends StepFixture {
    private static final Path LOGITS = Path.of("src/test/resources/drop-last.safetensors");

    @ParameterizedTest
    @CsvSource({"llama, 0.5, 1", "gpt2, 0.5, 1", "gemma3-deep, 0.2, 5", "gemma3-deep, 0.3, 4"})
    void matchesTransformersWithoutThoseBlocks(String name, double ratio, int kept) {
        Transformer dropped = compress(name, "drop-last(" + ratio + ")");
        assertThat(dropped.blocks()).hasSize(kept);
        assertThat(largestDifference(logits(dropped), reference(LOGITS, name + "/" + kept)))
                .isLessThan(TOLERANCE);
    }

    @Test
    void savesExactlyTheBytesOfItsBlocks() {
        Transformer source = model(FloatEncoding.F32, false);
        int weights = (2 * WIDTH + 2 * 96 + 3 * INNER) * WIDTH;
        int biases = 3 * WIDTH + 2 * 96 + 2 * INNER;
        assertThat(source.weightBytes() - compress(source, "drop-last(0.5)").weightBytes())
                .isEqualTo(4L * (weights + biases + 2 * WIDTH));
    }

    @Test
    void droppingNothingChangesNothingAndSaysSo() {
        assertThat(logits(compress("llama", "drop-last(0)"))).isEqualTo(logits(checkpoint("llama")));
        assertThat(warnings).singleElement().asString().contains("changed nothing");
    }

    @Test
    void oneBlockMustBeLeft() {
        assertThatThrownBy(() -> compress("llama", "drop-last(0.8)")).hasMessageContaining("none of the 2 blocks");
    }
}
