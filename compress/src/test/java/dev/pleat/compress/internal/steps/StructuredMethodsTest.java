package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** RCPU, EvoPress and ASAF. */
class StructuredMethodsTest extends MethodFixture {
    private static final int[] EVEN = IntStream.range(0, 80).map(i -> 2 * i).toArray();

    private double error(Matrix keptColumns) {
        return outputError(Matrix.of(20, 160, (i, j) -> j % 2 == 0 ? keptColumns.get(i, j / 2) : 0));
    }

    @ParameterizedTest
    @EnumSource(names = {"ROTATION", "SCALED", "RIDGE"})
    void compensationMatchesSciPyAndLeavesAWholeMatrixAlone(Rcpu.Fit fit) {
        assertThat(distance(Rcpu.compensate(weights, inputs.gram(), EVEN, fit), expected("rcpu/" + fit)))
                .isLessThan(1e-4);
        assertThat(distance(
                        Rcpu.compensate(
                                weights, inputs.gram(), IntStream.range(0, 160).toArray(), fit),
                        weights))
                .isLessThan(1e-4);
    }

    @Test
    void theRotationKeepsAnglesAndFreerFitsErrLess() {
        Matrix old = weights.selectColumns(EVEN);
        Matrix turned = Rcpu.compensate(weights, inputs.gram(), EVEN, Rcpu.Fit.ROTATION);
        assertThat(distance(turned.gram(), old.gram())).isLessThan(1e-5);

        Matrix kept = inputs.selectColumns(EVEN);
        Matrix free = Cholesky.of(kept.gram(), 0)
                .solve(weights.timesTransposed(inputs).times(kept));
        Matrix scaled = Rcpu.compensate(weights, inputs.gram(), EVEN, Rcpu.Fit.SCALED);
        assertThat(new double[] {error(free), error(scaled), error(turned), error(old)})
                .isSorted()
                .doesNotHaveDuplicates();
    }

    @Test
    void scoresMatchNumpy() {
        double[] means = doubles(Matrix.of(1, 200, (_, _) -> 1.0 / 200).times(inputs));
        double[] scores = Rcpu.Score.VARIANCE.of(weights, norms(), means, 200);
        assertThat(distance(Matrix.of(1, 160, (_, j) -> scores[j]), expected("rcpu/scores")))
                .isLessThan(1e-5);
    }

    @ParameterizedTest
    @CsvSource({"0 1, 1", "0 2, 2", "2 3, 1"})
    void removingWhatIsNeverReadChangesNothing(String idleHeads, int keyValueHeads) {
        Transformer full = model(FloatEncoding.F32, true);
        Transformer source = full.mapLinears((name, linear) -> {
            IntPredicate idle = name.endsWith("output") ? j -> idleHeads.contains("" + j / 48) : j -> j % 2 == 1;
            Matrix old = expanded(full, name);
            return name.endsWith("output") || name.endsWith("down")
                    ? linear.withForm(new Packer(memory, FloatEncoding.F32)
                            .dense(old.update((i, j) -> idle.test(j) ? 0 : old.get(i, j))))
                    : linear;
        });
        Transformer result = compress(source, "rcpu(0.5)");
        Heads heads = result.blocks().getLast().attention().sublayer().heads();

        assertThat(heads.queryHeads()).isEqualTo(2);
        assertThat(heads.keyValueHeads()).isEqualTo(keyValueHeads);
        assertThat(form(result, "blocks.1.mlp.gate").outputs()).isEqualTo(INNER / 2);
        assertThat(largestDifference(logits(result), logits(source))).isLessThan(1e-3);
    }

    @Test
    void rotatingLosesLessThanPlainRemoval() {
        Transformer source = checkpoint("llama");
        assertThat(kl(source, apply(source, "rcpu(0.3)"))).isLessThan(kl(source, apply(source, "rcpu(0.3, fit=none)")));
    }

    @ParameterizedTest
    @ValueSource(strings = {"rotate rcpu(0.3)", "svd(0.3) rcpu(0.3)", "magnitude(2:4) rcpu(0.3)", "rotate asaf(0.1)"})
    void channelsMustBeRemovedFirst(String recipe) {
        assertThatThrownBy(() -> apply(model(FloatEncoding.BF16, false), recipe))
                .hasMessageContainingAll("cannot remove channels from blocks.0.", "not rotated, factored or sparse");
    }

    @Test
    void theKeptWidthSuitsALaterRotation() {
        assertThat(form(apply(model(FloatEncoding.BF16, false), "rcpu(0.33) rotate"), "blocks.0.mlp.down")
                        .inputs())
                .isEqualTo(224);
        assertThat(warnings).isEmpty();
    }

    private Transformer deep() {
        Transformer first = model(FloatEncoding.BF16, false);
        List<Block> blocks = Stream.of(first, model(FloatEncoding.BF16, false))
                .flatMap(part -> part.blocks().stream())
                .toList();
        return new Transformer("test", first.embedding(), blocks, first.finalNorm(), first.head(), 64);
    }

    @Test
    void evoPressDropsTheSublayersThatDoNothing() {
        Transformer result = compress(withIdleBlock(deep(), 1), "evopress(0.25, generations=3)");
        assertThat(result.blocks())
                .extracting(block -> block.residuals().size())
                .containsExactly(2, 0, 2, 2);
    }

    @Test
    void evoPressNeedsSomethingToDropAndToKeep() {
        Transformer source = model(FloatEncoding.BF16, false);
        assertThat(apply(source, "evopress(0.1)")).isSameAs(source);
        assertThat(warnings).anyMatch(warning -> warning.contains("evopress changed nothing"));
        assertThatThrownBy(() -> apply(source, "evopress(0.9)")).hasMessageContaining("would leave none of the blocks");
    }

    @Test
    void evoPressMovesSparsityToWhereItIsHarmless() {
        Transformer source = withIdleBlock(model(FloatEncoding.BF16, false), 0);
        Transformer uniform = apply(source, "sparsegpt(0.6)");
        Transformer result = apply(source, "evopress(0.6, mode=sparse, generations=8)");

        assertThat(blockBytes(result) / blockBytes(uniform)).isCloseTo(1, within(0.005));
        assertThat(kl(source, result)).isLessThan(0.8 * kl(source, uniform));
    }

    @Test
    void asafPrunesWhereItCanAndKeepsToItsLimit() {
        Transformer source = withIdleBlock(model(FloatEncoding.BF16, false), 0);
        List<List<Integer>> widths = new ArrayList<>();
        for (double limit : new double[] {1e-4, 10}) {
            StepContext context = context(20);
            Transformer pruned =
                    new Asaf(limit, 0.6, Quantization.of(4), new SearchLimit("asaf", 5)).prune(source, context);
            assertThat(context.judge(source, 1024).kl(pruned)).isLessThanOrEqualTo(limit);
            widths.add(pruned.blocks().stream()
                    .map(block -> block.mlp().sublayer().up().outputs())
                    .toList());
        }
        assertThat(widths).containsExactly(List.of(128, INNER), List.of(128, 128));
    }

    @Test
    void asafThatMayPruneNothingIsRotationAndGptq() {
        Transformer source = model(FloatEncoding.BF16, false);
        assertThat(logits(apply(source, "asaf(1e-9, most=0.6)"))).isEqualTo(logits(apply(source, "rotate gptq(4)")));
        assertThat(warnings).anyMatch(warning -> warning.contains("asaf pruned nothing"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"llama-pruned", "gpt2", "opt-350m", "gemma3", "qwen3"})
    void everyFamilyTakesEveryMethod(String family) {
        Transformer source = checkpoint(family);
        for (String recipe : List.of(
                "rcpu(0.3)",
                "drank(0.1)",
                "dfsvd(0.1)",
                "dipsvd(0.1, trials=2) fista(0.5)",
                "optiprune(0.5) gptq(8)",
                "sslc(0.2, iterations=2)",
                "cap(0.2, samples=2)",
                "evopress(0.5, mode=sparse, generations=2)",
                "asaf(1, most=0.7)")) {
            Transformer result = apply(source, recipe);
            assertThat(result.weightBytes()).as(recipe).isLessThan(source.weightBytes());
            assertThat(kl(source, result)).as(recipe).isBetween(1e-6, 1.5);
        }
    }
}
