package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class MagnitudeTest extends StepFixture {
    private static final String DOWN = "blocks.1.mlp.down";

    static Stream<Encoding> encodings() {
        return Stream.of(
                FloatEncoding.F32,
                FloatEncoding.BF16,
                IntegerEncoding.symmetric(8, 32),
                IntegerEncoding.symmetric(5, 64),
                IntegerEncoding.symmetric(4, 32),
                IntegerEncoding.oneLevel(4, 64, FloatEncoding.F16, IntegerEncoding.Offset.ZERO_POINT),
                Float8Encoding.of(32, FloatEncoding.F32));
    }

    @ParameterizedTest
    @MethodSource("encodings")
    void removesWhatASortPutsFirst(Encoding encoding) {
        Transformer source = model(encoding, false);
        Transformer pruned = compress(source, "magnitude(0.6)");
        assertSmallestAreGone(weights(source, DOWN), weights(pruned, DOWN), WIDTH * INNER * 6 / 10);
        assertThat(form(pruned, DOWN)).hasToString((Bitmask.takes(encoding) ? "sparse " : "") + encoding);
        assertThat(warnings).hasSize(Bitmask.takes(encoding) ? 0 : 1);
        assertThat(weights(pruned, "head")).isEqualTo(weights(source, "head"));
    }

    @ParameterizedTest
    @MethodSource("encodings")
    void twoOfFourKeepsTheLargerPair(Encoding encoding) {
        Transformer source = model(encoding, false);
        Transformer pruned = compress(source, "magnitude(2:4)");
        float[] before = weights(source, DOWN);
        float[] after = weights(pruned, DOWN);
        for (int run = 0; run < before.length; run += 4) {
            assertSmallestAreGone(Arrays.copyOfRange(before, run, run + 4), Arrays.copyOfRange(after, run, run + 4), 2);
        }
        assertThat(form(pruned, DOWN).toString()).startsWith("2:4 ");
    }

    /** What is left is unchanged, and has the sizes that a sort puts last. Ties may go either way. */
    private static void assertSmallestAreGone(float[] before, float[] after, int count) {
        double[] expected = sortedSizes(before);
        Arrays.fill(expected, 0, count, 0);
        assertThat(sortedSizes(after)).isEqualTo(expected);
        assertThat(IntStream.range(0, before.length)
                        .filter(i -> after[i] != 0 && after[i] != before[i])
                        .count())
                .isZero();
    }

    private static double[] sortedSizes(float[] values) {
        return IntStream.range(0, values.length)
                .mapToDouble(i -> Math.abs(values[i]))
                .sorted()
                .toArray();
    }

    @Test
    void equalWeightsGoEvenlyFromEveryRow() {
        Packed ones = Packed.fromValues(
                memory,
                new Packed.Shape(WIDTH, INNER, FloatEncoding.F16),
                1,
                () -> (_, values) -> Arrays.fill(values, 1));
        Transformer source = model(FloatEncoding.F16, false)
                .mapLinears((name, linear) -> name.equals(DOWN) ? Linear.of(ones, null) : linear);
        float[] after = weights(compress(source, "magnitude(0.25)"), DOWN);
        for (int start = 0; start < after.length; start += INNER) {
            assertThat(IntStream.range(start, start + INNER)
                            .filter(i -> after[i] == 0)
                            .count())
                    .isEqualTo(INNER / 4);
        }
    }

    @ParameterizedTest
    @CsvSource({"0.5, 8, sparse int8/32", "0.5, 3, int3/32+zero", "2:4, 4, 2:4 int4/32", "2:4, 2, 2:4 int2/32+min"})
    void quantizingKeepsThePattern(String amount, int bits, String form) {
        Transformer source = model(FloatEncoding.BF16, false);
        float[] pruned = weights(compress(source, "magnitude(" + amount + ")"), DOWN);
        Transformer quantized = compress(source, "magnitude(" + amount + ") quantize(" + bits + ")");
        float[] after = weights(quantized, DOWN);
        assertThat(form(quantized, DOWN)).hasToString(form);
        assertThat(IntStream.range(0, after.length)
                        .filter(i -> pruned[i] == 0 && after[i] != 0)
                        .count())
                .isZero();
    }

    @ParameterizedTest
    @CsvSource({"0.5, sparse f32", "2:4, 2:4 f32"})
    void aPrunedHeadStaysTiedAndRunsAsItsDenseCopy(String amount, String form) {
        Transformer pruned = compress(model(FloatEncoding.F32, false), "magnitude(" + amount + ", head=true)");
        assertThat(pruned.head().form()).hasToString(form);
        assertThat(pruned.head().form().matrices())
                .containsExactly(pruned.embedding().tokens());
        assertThat(largestDifference(logits(pruned), logits(inFloat32(pruned)))).isLessThan(TOLERANCE);
    }

    @Test
    void staysDenseWhereABitmaskIsLarger() {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer pruned = compress(source, "magnitude(0.025)");
        assertSmallestAreGone(weights(source, DOWN), weights(pruned, DOWN), WIDTH * INNER / 40);
        assertThat(pruned.weightBytes()).isEqualTo(source.weightBytes());
        assertThat(warnings).singleElement().asString().contains("left 14 of 14 matrices dense");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            quantize(3) magnitude(0.5) | Cannot prune blocks.0.attention.query. Single weights of int3/32+min
            magnitude(1)               | ratio must be between 0 and 1, or 2:4
            magnitude(4:8)             | ratio must be between 0 and 1, or 2:4
            magnitude(0.5, head=yes)   | head must be true or false
            """)
    void refusesWhatItCannotDo(String recipe, String message) {
        assertThatThrownBy(() -> compress("llama", recipe))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining(message);
    }
}
