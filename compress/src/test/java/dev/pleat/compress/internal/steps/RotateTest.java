package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RotateTest extends StepFixture {
    private static final String QUERY = "blocks.0.attention.query";
    private static final String DOWN = "blocks.0.mlp.down";

    @ParameterizedTest
    @ValueSource(
            strings = {
                "llama",
                "llama-biased",
                "llama-pruned",
                "mistral",
                "qwen2",
                "qwen3",
                "phi3",
                "gpt2",
                "opt",
                "gemma3",
                "opt-350m"
            })
    void everyFamilyStillMatchesTransformers(String name) {
        assertMatchesTransformers(name, "rotate");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"llama", "llama-biased", "llama-pruned", "mistral", "qwen2", "qwen3", "phi3", "gpt2", "opt"})
    void aFoldedStreamStillMatchesTransformers(String name) {
        assertMatchesTransformers(name, "rotate(folded)");
    }

    private void assertMatchesTransformers(String name, String recipe) {
        Transformer source = inFloat32(checkpoint(name));
        Transformer rotated = compress(source, recipe);
        assertThat(largestDifference(logits(rotated), reference(CHECKPOINTS.resolve("logits.safetensors"), name)))
                .isLessThan(TOLERANCE);
        assertThat(largestDifference(weights(rotated, QUERY), weights(source, QUERY)))
                .isGreaterThan(0.1);
        assertThat(isTied(rotated)).isEqualTo(isTied(source));
    }

    @ParameterizedTest
    @CsvSource({"gemma3-deep, rotate", "llama-biased, rotate(folded)", "opt, rotate(folded)"})
    void sixteenBitWeightsAreRoundedOnce(String name, String recipe) {
        Transformer precise = compress(inFloat32(checkpoint(name)), recipe);
        Transformer rotated = compress(name, recipe);
        for (String linear : List.of(QUERY, "blocks.0.attention.value", "blocks.0.attention.output", DOWN, "head")) {
            float[] expected = weights(precise, linear);
            for (int i = 0; i < expected.length; i++) {
                expected[i] = Float.float16ToFloat(Float.floatToFloat16(expected[i]));
            }
            assertThat(largestDifference(weights(rotated, linear), expected))
                    .as(linear)
                    .isZero();
        }
    }

    private static boolean isTied(Transformer model) {
        return model.head().form().matrices().contains(model.embedding().tokens());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            rotate                           | false
            rotate(seed=7, down=false)       | true
            rotate(folded)                   | false
            rotate(folded)                   | true
            rotate rotate(folded, seed=1)    | true
            rotate(folded) rotate(seed=1)    | false
            """)
    void anyFormAtAnyWidthKeepsItsOutputs(String recipe, boolean centred) {
        Transformer source = withFactors(model(FloatEncoding.F32, centred));
        Transformer rotated = compress(source, recipe);
        assertThat(largestDifference(logits(rotated), logits(source))).isLessThan(TOLERANCE);
        assertThat(isTied(rotated)).isTrue();
    }

    /** Low-rank queries and keys with one basis, an adapter on each output, and transforms around each up projection. */
    private Transformer withFactors(Transformer model) {
        Form basis = new Matrix(matrix(21, WIDTH, FloatEncoding.F32));
        Form reversal = new Permutation(
                IntStream.range(0, WIDTH).map(i -> (i + 5) % WIDTH).toArray());
        return model.mapLinears((name, linear) -> {
            Form lowRank = new Matrix(matrix(linear.outputs(), 21, FloatEncoding.F32));
            return linear.withForm(
                    switch (name.substring(name.lastIndexOf('.') + 1)) {
                        case "query", "key" -> Chain.of(basis, lowRank);
                        case "output" ->
                            Sum.of(linear.form(), Chain.of(new Matrix(matrix(21, WIDTH, FloatEncoding.F32)), lowRank));
                        case "up" -> Chain.of(reversal, linear.form(), new Diagonal(vector(INNER, 1)));
                        default -> linear.form();
                    });
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"rotate", "rotate(folded)"})
    void aSharedBasisStaysShared(String recipe) {
        Transformer rotated = compress(withFactors(model(FloatEncoding.F32, false)), recipe);
        assertThat(form(rotated, QUERY).matrices().getFirst())
                .isSameAs(form(rotated, "blocks.0.attention.key").matrices().getFirst());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            rotate                     | chain(hadamard/64, f16) | chain(hadamard/64, f16)
            rotate(folded)             | f16                     | chain(hadamard/64, f16)
            rotate(folded, down=false) | f16                     | f16
            """)
    void sixteenBitsStaySixteenBits(String recipe, String query, String down) {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer rotated = compress(source, recipe);
        assertThat(form(rotated, QUERY)).hasToString(query);
        assertThat(form(rotated, DOWN)).hasToString(down);
        assertThat(rotated.weightBytes()).isLessThan(source.weightBytes() * 101 / 100);
        assertThat(isTied(compress(source, recipe + " quantize(4)"))).isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {"rotate", "rotate(folded)"})
    void outliersAreSpread(String recipe) {
        Transformer source = model(FloatEncoding.F32, false).mapLinears((name, linear) -> {
            Packed.Shape shape = linear.form().matrices().getFirst().shape();
            Packed.Values rows = linear.form().matrices().getFirst().reader();
            return name.equals("head")
                    ? linear
                    : Linear.of(
                            Packed.fromValues(memory, shape, 1, () -> (row, values) -> {
                                rows.read(row, values);
                                values[random.nextInt(shape.columns())] = 3;
                            }),
                            null);
        });
        Transformer rotated = compress(source, recipe);
        for (String name : source.linears().keySet()) {
            if (!name.equals("head")) {
                assertThat(peakOverRms(weights(rotated, name)))
                        .as(name)
                        .isLessThan(peakOverRms(weights(source, name)) / 2);
            }
        }
    }

    /** As in GPT-2, a few of the final gains are very large, and the table's columns for them small. */
    @ParameterizedTest
    @CsvSource({"rotate, true", "rotate, false", "rotate(folded), true"})
    void largeFinalGainsDoNotMultiplyTheHeadsError(String recipe, boolean tied) {
        Transformer plain = model(FloatEncoding.F32, false);
        float[] gain = vector(WIDTH, 1);
        Arrays.fill(gain, 0, 4, 50);
        Packed.Values rows = plain.embedding().tokens().reader();
        Packed head = Packed.fromValues(memory, plain.embedding().tokens().shape(), 1, () -> (row, values) -> {
            rows.read(row, values);
            for (int k = 0; k < 4; k++) {
                values[k] /= gain[k];
            }
        });
        Embedding embedding = tied ? plain.embedding().withTokens(head) : plain.embedding();
        Transformer source =
                new Transformer("test", embedding, plain.blocks(), Norm.rms(gain, 1e-5f), Linear.of(head, null), 64);
        // Left in the gain, they would multiply the error by √(4 × 50² / 192), which is 7.
        assertThat(headError(source, recipe)).isLessThan(2 * headError(plain, recipe));
    }

    private double headError(Transformer model, String recipe) {
        return largestDifference(logits(compress(model, recipe + " quantize(8, head=4)")), logits(model));
    }

    private static double peakOverRms(float[] values) {
        double peak = 0;
        double squares = 0;
        for (float value : values) {
            peak = Math.max(peak, Math.abs(value));
            squares += value * value;
        }
        return peak / Math.sqrt(squares / values.length);
    }

    @Test
    void theSeedDecidesTheWeights() {
        float[] first = weights(compress("llama", "rotate(seed=1)"), QUERY);
        assertThat(weights(compress("llama", "rotate(seed=1)"), QUERY)).isEqualTo(first);
        assertThat(weights(compress("llama", "rotate(seed=2)"), QUERY)).isNotEqualTo(first);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            gemma3   | rotate(folded)                    | norms after its sublayers
            opt-350m | rotate(folded)                    | Use rotate(runtime)
            ../compressed/bitmask | rotate        | and rotating would fill in its zeros
            llama    | quantize(8, activations=8) rotate | whose activations are quantized
            llama    | rotate(sideways)                  | stream must be folded or runtime
            """)
    void whatCannotBeRotatedIsRefused(String name, String recipe, String message) {
        assertThatThrownBy(() -> compress(name, recipe))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(message);
    }

    @Test
    void saysWhenItDoesLittleOrRoundsTwice() {
        compress(model(FloatEncoding.BF16, false), "rotate");
        assertThat(warnings).isEmpty();
        compress("llama", "quantize(8) rotate");
        assertThat(warnings)
                .anyMatch(text -> text.contains("second error"))
                .anyMatch(text -> text.contains("width 20"));
    }

    @Test
    void aStreamThatStartsWithANormOrATypeCannotBeFolded() {
        Transformer plain = model(FloatEncoding.F32, false);
        Packed tokens = plain.embedding().tokens();
        for (Embedding embedding : List.of(
                new Embedding(tokens, 1, null, null, 0, null, Norm.rms(vector(WIDTH, 1), 1e-5f)),
                new Embedding(tokens, 1, null, null, 0, matrix(1, WIDTH, FloatEncoding.F32), null))) {
            Transformer model = plain.withEmbedding(embedding);

            assertThatThrownBy(() -> compress(model, "rotate(folded)")).hasMessageContaining("Use rotate(runtime)");
            assertThat(largestDifference(logits(compress(model, "rotate")), logits(model)))
                    .isLessThan(TOLERANCE);
        }
    }
}
