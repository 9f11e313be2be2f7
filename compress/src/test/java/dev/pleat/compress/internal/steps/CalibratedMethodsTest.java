package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Wanda, SparseGPT, whitened SVD and GPTQ: one layer against numpy, then whole models. */
class CalibratedMethodsTest extends MethodFixture {
    private static SparsePattern pattern(String text) {
        return text.equals("2:4") ? SparsePattern.TWO_OF_FOUR : SparsePattern.of(Double.parseDouble(text));
    }

    @ParameterizedTest
    @ValueSource(strings = {"0.5", "2:4"})
    void wandaMatchesNumpy(String pattern) {

        assertThat(Wanda.prune(weights, norms(), pattern(pattern)).values())
                .isEqualTo(reference("wanda/" + pattern).values());
    }

    @ParameterizedTest
    @ValueSource(strings = {"0.5", "2:4"})
    void sparseGptMatchesNumpy(String pattern) {
        Matrix pruned = SparseGpt.prune(weights, Cholesky.ofInverse(inputs.gram(), 0.01), pattern(pattern));
        assertThat(distance(pruned, reference("sparsegpt/" + pattern))).isLessThan(1e-4);
        assertThat(outputError(pruned)).isLessThan(outputError(reference("wanda/" + pattern)));
    }

    @ParameterizedTest
    @ValueSource(ints = {3, 4})
    void gptqMatchesNumpy(int bits) {
        Packed stored =
                new Packer(memory, FloatEncoding.F16).dense(weights).matrices().getFirst();
        Packed result = new Gptq(Quantization.of(bits), false)
                .quantize(stored, weights::rows, Gptq.Plan.of(inputs.gram(), 0.01), bits, memory);
        Matrix expected = reference("gptq/" + bits);
        // A weight within rounding of a boundary may go either way, and changes the rest of its row.
        assertThat(IntStream.range(0, weights.rows())
                        .filter(row ->
                                distance(Packer.unpack(result, row, row + 1), expected.rows(row, row + 1)) > 1e-6))
                .hasSizeLessThan(2);
    }

    @Test
    void svdLosesExactlyTheDiscardedValues() {
        Cholesky whitening = Cholesky.of(inputs.gram(), 0);
        Matrix result = LowRank.nearest(weights, whitening, 7).product();
        double discarded = reference("svd/values").columns(7, 20).squaredNorm();
        assertThat(distance(result, reference("svd/7"))).isLessThan(1e-4);
        assertThat(outputError(result) / discarded).isCloseTo(1, within(1e-4));
        assertThat(distance(LowRank.nearest(weights, whitening, 20).product(), weights))
                .isLessThan(1e-5);
    }

    @Test
    void svdSpendsItsBudgetInRealBytes() {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer result = apply(source, "svd(0.3)");
        source.linears().forEach((name, linear) -> {
            double bytes = form(result, name).matrices().stream()
                    .mapToLong(Packed::bytes)
                    .sum();
            double share = bytes / linear.form().matrices().getFirst().bytes();
            assertThat(share).as(name).isBetween(name.equals("head") ? 1 : 0.5, name.equals("head") ? 1 : 0.7);
        });
    }

    @ParameterizedTest
    @CsvSource({
        "gptq(2), quantize(2)",
        "gptq(3), quantize(3)",
        "gptq(4), quantize(4)",
        "'gptq(5, group=64)', 'quantize(5, group=64)'",
        "rotate gptq(4), rotate quantize(4)",
        "'rotate gptq(4, refit=true)', rotate quantize(4)"
    })
    void gptqBeatsRoundingAtTheSameSize(String recipe, String rounding) {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer result = apply(source, recipe);
        Transformer rounded = apply(source, rounding);
        assertThat(result.weightBytes()).isEqualTo(rounded.weightBytes());
        assertThat(kl(source, result)).isLessThan(0.8 * kl(source, rounded));
    }

    @ParameterizedTest
    @CsvSource({
        "sparsegpt(2:4), gptq(4), 2:4 int4/32",
        "wanda(2:4), 'gptq(3, group=16)', 2:4 int3/16",
        "sparsegpt(0.6), gptq(8), sparse int8/32",
        "wanda(0.5), gptq(4), sparse int4/32",
        "wanda(0.2), gptq(2), int2/32"
    })
    void gptqKeepsASparsePattern(String pruning, String quantizing, String encoding) {
        Transformer pruned = apply(model(FloatEncoding.BF16, true), pruning);
        Transformer result = apply(pruned, quantizing);
        float[] before = expanded(pruned, "blocks.1.mlp.down").values();
        float[] after = expanded(result, "blocks.1.mlp.down").values();
        assertThat(form(result, "blocks.1.mlp.down")).hasToString(encoding);
        assertThat(IntStream.range(0, before.length).filter(i -> before[i] == 0))
                .hasSizeGreaterThanOrEqualTo(before.length / 5)
                .allMatch(i -> after[i] == 0);
    }

    @Test
    void gptqQuantizesLowRankFactors() {
        Transformer factored = apply(model(FloatEncoding.BF16, false), "svd(0.3)");
        Transformer result = apply(factored, "gptq(4)");
        assertThat(form(result, "blocks.0.mlp.up")).hasToString("chain(int4/32, int4/32)");
        assertThat(kl(factored, result)).isLessThan(0.8 * kl(factored, apply(factored, "quantize(4)")));
    }

    @ParameterizedTest
    @ValueSource(strings = {"llama", "llama-pruned", "gpt2", "opt-350m", "gemma3", "qwen3"})
    void everyFamilySurvivesEightBits(String family) {
        Transformer source = checkpoint(family);
        Transformer result = apply(source, "gptq(8)");
        assertThat(result.embedding().tokens().encoding()).hasToString("int8/32");
        assertThat(result.matrices()).hasSameSizeAs(source.matrices());
        assertThat(kl(source, result)).isBetween(1e-7, 2e-3);
    }

    @Test
    void fewerTokensThanColumnsAreEnough() {
        Transformer source = model(FloatEncoding.BF16, false);
        for (Recipe.Entry entry :
                Recipe.parse("gptq(4) sparsegpt(0.3) svd(0.1)", Steps.ALL).entries()) {
            assertThat(kl(source, entry.step().apply(source, context(List.of(new int[] {1, 2, 3})))))
                    .isFinite();
        }
    }
}
