package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.SharedBases;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** D-Rank, DF-SVD and DipSVD. */
class LowRankMethodsTest extends MethodFixture {
    @ParameterizedTest
    @ValueSource(doubles = {1e-6, 1, 1e6})
    void equalValuesHaveTheirCountAsEffectiveRank(double value) {
        assertThat(DynamicRank.effectiveRank(new double[] {value, value, value, 0, 0}))
                .isCloseTo(3, within(1e-12));
    }

    @Test
    void effectiveRankWeighsTheSquares() {
        // The shares are 1/2, 1/4 and 1/4, which is an entropy of one and a half bits.
        assertThat(DynamicRank.effectiveRank(new double[] {Math.sqrt(2), 1, 1}))
                .isCloseTo(Math.pow(2, 1.5), within(1e-12));
    }

    @Test
    void unroundedRanksSpendExactlyTheBudget() {
        // Ranks go as √(R/ω), here 2 : 1 : 3, which costs 2·25 + 1·100 + 3·50 = 300.
        assertThat(DynamicRank.allocate(new double[] {100, 100, 450}, new double[] {25, 100, 50}, 3000))
                .containsExactly(new double[] {20, 10, 30}, within(1e-9));
    }

    @Test
    void theValuesGetWhatTheQueriesAndKeysGiveUp() {
        List<List<Layer>> groups = context(1).observe(model(FloatEncoding.BF16, false)).layers(0).stream()
                .map(List::of)
                .toList();
        double[] wishes = new DynamicRank(0.5, 1, 0.25, false).wishes(groups, new double[] {9, 8, 7, 6, 5, 4, 3});

        // Half the weights are rank 48 of the 192 × 192 query, and rank 32 of the 96 × 192 key and value.
        assertThat(wishes).containsExactly(new double[] {36, 24, 32 + 16 + 8, 48, 60, 60, 60}, within(1e-9));
    }

    @Test
    void aSharedBasisLosesExactlyTheDiscardedValues() {
        Matrix basis =
                LowRank.nearest(weights, Cholesky.of(inputs.gram(), 0), 7).right();
        Matrix result = Matrix.stack(Stream.of(weights.rows(0, 8), weights.rows(8, 20))
                .map(member -> SharedBases.coefficients(member, basis, Cholesky.of(inputs.gram(), 0))
                        .times(basis))
                .toList());

        assertThat(distance(result, reference("svd/7"))).isLessThan(1e-4);
        assertThat(outputError(result) / reference("svd/values").columns(7, 20).squaredNorm())
                .isCloseTo(1, within(1e-4));
    }

    @Test
    void neighbouringBlocksStoreOneBasis() {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer shared = compress(source, "drank(0.5, group=2) quantize(8)");

        for (String role : List.of("attention.query", "attention.key", "mlp.gate", "mlp.up")) {
            List<Packed> first = form(shared, "blocks.0." + role).matrices();
            List<Packed> second = form(shared, "blocks.1." + role).matrices();
            assertThat(first).hasSize(2).first().isSameAs(second.getFirst());
            assertThat(first.getLast()).isNotSameAs(second.getLast());
        }
        assertThat(form(shared, "blocks.0.mlp.down").matrices())
                .doesNotContainAnyElementsOf(form(shared, "blocks.1.mlp.down").matrices());
    }

    @ParameterizedTest
    @CsvSource({"gpt2, true", "llama, false"})
    void onlyAModelWithoutGroupedQueriesSharesByDefault(String family, boolean shares) {
        Transformer result = apply(checkpoint(family), "drank(0.3)");
        assertThat(form(result, "blocks.0.mlp.up")
                        .matrices()
                        .getFirst()
                        .equals(form(result, "blocks.1.mlp.up").matrices().getFirst()))
                .isEqualTo(shares);
    }

    @Test
    void theRightFactorWhitensItsInputs() {
        Matrix outputs = inputs.timesTransposed(
                LowRank.nearest(weights, Cholesky.of(inputs.gram(), 0), 7).right());
        // Each factor holds the root of each singular value.
        double[] unscaling = Arrays.stream(doubles(reference("svd/values")))
                .map(value -> Math.pow(value, -0.5))
                .toArray();

        assertThat(distance(outputs.scaleColumns(unscaling).gram(), Matrix.identity(7)))
                .isLessThan(1e-4);
    }

    @Test
    void theFitRecoversADecayDespiteOutliers() {
        double[] values = IntStream.range(0, 200)
                .mapToDouble(i -> 7 * Math.exp(-0.03 * i))
                .toArray();
        assertThat(DecayAwareSvd.decay(values)).isCloseTo(0.03, within(1e-12));

        Arrays.fill(values, 0, 5, 1e4);
        Arrays.fill(values, 190, 200, 0);
        assertThat(DecayAwareSvd.decay(values)).isCloseTo(0.03, within(1e-6));
        assertThat(DecayAwareSvd.decay(new double[] {1, 0})).isCloseTo(0, within(0.0));
    }

    @Test
    void fasterDecayKeepsLessButNeverNothing() {
        assertThat(DecayAwareSvd.shares(new double[] {1, 2, 3, 5})).containsExactly(1, 0.75, 0.5, 0.25);
        assertThat(DecayAwareSvd.shares(new double[] {2, 2})).containsExactly(1, 1);
    }

    @Test
    void channelWeightingMatchesNumpy() {
        Cholesky whitening = DipSvd.whitening(inputs.gram(), 30, 0.03);
        Matrix result = LowRank.nearest(weights, whitening, 7).product();
        double error = result.minus(weights)
                .scaleColumns(doubles(expected("dipsvd/boosts")))
                .timesTransposed(inputs)
                .squaredNorm();

        assertThat(distance(result, expected("dipsvd/7"))).isLessThan(1e-4);
        assertThat(error / expected("dipsvd/values").columns(7, 20).squaredNorm())
                .isCloseTo(1, within(1e-4));
        assertThat(distance(LowRank.nearest(weights, whitening, 20).product(), weights))
                .isLessThan(1e-5);
    }

    @Test
    void withoutABoostItIsWhitenedSvd() {
        Matrix result = LowRank.nearest(weights, DipSvd.whitening(inputs.gram(), 1, 0.03), 7)
                .product();
        assertThat(distance(result, reference("svd/7"))).isLessThan(1e-4);
    }

    @Test
    void theSearchTakesBytesFromABlockThatDoesNothing() {
        Transformer source = withIdleBlock(model(FloatEncoding.BF16, false), 0);
        Transformer searched = apply(source, "dipsvd(0.5, boost=1, trials=16)");

        assertThat(form(searched, "blocks.0.mlp.up").multiplies())
                .isLessThan(form(searched, "blocks.1.mlp.up").multiplies());
        assertThat(kl(source, searched)).isLessThan(0.8 * kl(source, apply(source, "dipsvd(0.5, boost=1, trials=0)")));
    }

    @ParameterizedTest
    @CsvSource({
        "drank(0.2), 0.8",
        "'drank(0.5, group=2)', 0.5",
        "dfsvd(0.1), 0.9",
        "dfsvd(0.6), 0.4",
        "'dipsvd(0.3, trials=3)', 0.7"
    })
    void theBudgetIsSpentInRealBytes(String recipe, double share) {
        Transformer source = model(FloatEncoding.BF16, false);
        assertThat(blockBytes(apply(source, recipe)) / blockBytes(source)).isBetween(share - 0.05, share);
    }

    @Test
    void refittingLosesLess() {
        Transformer source = model(FloatEncoding.BF16, false);
        assertThat(kl(source, apply(source, "svd(0.5, refit=true)"))).isLessThan(kl(source, apply(source, "svd(0.5)")));
    }

    @Test
    void anImpossibleBudgetIsRefused() {
        assertThatThrownBy(() -> apply(model(FloatEncoding.BF16, false), "dfsvd(0.99)"))
                .hasMessage("Removing 0.99 leaves too few bytes for any factors. Use a lower ratio.");
    }
}
