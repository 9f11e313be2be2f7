package dev.pleat.loader.internal.stored;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class QuantizationTest {
    private static final int WIDTH = 64;

    private final Memory memory = Platform.current().openMemory();
    private final Random random = new Random(1);

    @AfterEach
    void close() {
        memory.close();
    }

    private Packed matrix(Encoding encoding, Packed.Layout layout) {
        return Packed.fromValues(memory, new Packed.Shape(WIDTH, WIDTH, encoding, layout), 1, () -> (row, values) -> {
            for (int k = 0; k < WIDTH; k++) {
                values[k] = (float) random.nextGaussian();
            }
        });
    }

    private Packed floats() {
        return matrix(FloatEncoding.F32, Packed.Layout.STRIPS);
    }

    private Transformer model(Packed tokens, Packed up, Packed down, Packed head) {
        Mlp mlp = new Mlp(null, Linear.of(up, null), Linear.of(down, null), Activation.RELU);
        return new Transformer(
                "test",
                new Embedding(tokens, 1, null, matrix(FloatEncoding.F16, Packed.Layout.ROWS), 0),
                List.of(new Block(null, new Residual<>(null, mlp, null, null))),
                null,
                Linear.of(head, null),
                8);
    }

    @ParameterizedTest
    @CsvSource({
        "f32, 2, int2/32+min",
        "f32, 3, int3/32+min",
        "f32, 4, int4/32",
        "f32, 8, int8/32",
        "f32, 0, f32",
        "int5, 4, int4/32",
        "int5, 5, int5/128",
        "int5, 8, int5/128"
    })
    void picksTheEncoding(String stored, int bits, String expected) {
        Encoding encoding = stored.equals("f32") ? FloatEncoding.F32 : IntegerEncoding.symmetric(5, 128);
        assertThat(Quantization.of(bits).encoding(encoding)).hasToString(expected);
    }

    @ParameterizedTest
    @ValueSource(ints = {-1, 1, 9, 16})
    void refusesOtherWidths(int bits) {
        assertThatThrownBy(() -> Quantization.of(bits)).hasMessageContaining("2 to 8 bits, not " + bits);
    }

    @Test
    void aTiedTableStaysOneAndPositionsStayAsTheyAre() {
        Packed tokens = floats();
        Packed shared = floats();
        Transformer source = model(tokens, shared, shared, tokens);
        Transformer result = new Quantization(4, 64, 8).apply(source, memory, 2);
        assertThat(result.matrices())
                .extracting(matrix -> matrix.encoding().toString())
                .containsExactly("int8/64", "f16", "int4/64");
        assertThat(result.embedding().positions()).isSameAs(source.embedding().positions());
    }

    @Test
    void aLookUpTableKeepsItsOrderAndNarrowIntegersAreNotCopied() {
        Packed narrow = matrix(IntegerEncoding.symmetric(4, 64), Packed.Layout.STRIPS);
        Transformer source = model(matrix(FloatEncoding.BF16, Packed.Layout.ROWS), narrow, floats(), floats());
        Transformer result = Quantization.of(6).apply(source, memory, 2);
        assertThat(result.embedding().tokens().shape())
                .isEqualTo(new Packed.Shape(WIDTH, WIDTH, IntegerEncoding.symmetric(6, 32), Packed.Layout.ROWS));
        assertThat(result.matrices()).contains(narrow).hasSize(5);
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3, 4, 5, 6, 7, 8})
    void eachWeightMovesByAtMostOneStep(int bits) {
        Packed source = floats();
        Packed result = Quantization.of(bits).apply("test", source, memory, 2);
        float[] before = new float[WIDTH];
        float[] after = new float[WIDTH];
        for (int row = 0; row < WIDTH; row++) {
            source.reader().read(row, before);
            result.reader().read(row, after);
            float largest = 0;
            for (float value : before) {
                largest = Math.max(largest, Math.abs(value));
            }
            assertThat(after).containsExactly(before, within(1.1f * largest / (1 << (bits - 1))));
        }
    }

    @Test
    void aWeightThatIsNotANumberIsRefusedByItsLayer() {
        Packed broken = Packed.fromWords(
                memory,
                new Packed.Shape(WIDTH, WIDTH, FloatEncoding.F32),
                1,
                () -> (row, words) -> words[5] = Float.floatToIntBits(Float.NaN));
        Transformer source = model(floats(), floats(), broken, floats());
        assertThatThrownBy(() -> Quantization.of(4).apply(source, memory, 2))
                .hasMessageStartingWith("Cannot quantize blocks.0.mlp.down.");
    }
}
