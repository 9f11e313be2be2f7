package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.algebra.Lasso;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** FISTAPruner and OptiPrune. */
class SparseMethodsTest extends MethodFixture {
    private Matrix everywhere(double penalty) {
        return Matrix.of(weights.rows(), weights.columns(), (_, _) -> penalty);
    }

    @Test
    void theLassoMatchesScikitLearn() {
        Matrix solved = new Lasso(inputs.gram()).solve(everywhere(0), weights, everywhere(300), 3000);

        assertThat(distance(solved, expected("lasso/300"))).isLessThan(1e-3);
        assertThat(zeros(solved))
                .isCloseTo(zeros(expected("lasso/300")), within(3L))
                .isGreaterThan(500);
    }

    @Test
    void withoutAPenaltyTheIteratesApproachTheTarget() {
        Lasso lasso = Fista.Problem.of(inputs.gram()).lasso();
        double[] distances = IntStream.of(10, 100, 2000)
                .mapToDouble(steps -> -distance(lasso.solve(everywhere(0), weights, everywhere(0), steps), weights))
                .toArray();

        assertThat(distances).isSorted();
        assertThat(-distances[2]).isLessThan(1e-3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"0.5", "2:4"})
    void fistaImprovesOnItsStartAndMeetsThePatternExactly(String name) {
        SparsePattern pattern = name.equals("2:4") ? SparsePattern.TWO_OF_FOUR : SparsePattern.of(0.5);
        for (Matrix start : List.of(reference("sparsegpt/" + name), reference("wanda/" + name))) {
            Matrix result = new Fista(pattern, 2).improve(start, weights, Fista.Problem.of(inputs.gram()));

            assertThat(outputError(result)).isLessThan(0.95 * outputError(start));
            assertThat(zeros(result)).isEqualTo(20 * 80);
            if (pattern.twoOfFour()) {
                assertThat(IntStream.range(0, 20 * 40))
                        .allMatch(run ->
                                zeros(result.rows(run / 40, run / 40 + 1).columns(run % 40 * 4, run % 40 * 4 + 4))
                                        == 2);
            }
        }
    }

    @Test
    void aStartThatCannotBeImprovedIsKept() {
        Matrix exact = reference("wanda/0.5");
        Matrix result = new Fista(SparsePattern.of(0.5), 2).improve(exact, exact, Fista.Problem.of(inputs.gram()));
        assertThat(distance(result, exact)).isLessThan(1e-6);
    }

    @ParameterizedTest
    @CsvSource({"0.5, sparse bf16", "2:4, 2:4 bf16"})
    void fistaBeatsSparseGpt(String ratio, String encoding) {
        Transformer source = model(FloatEncoding.BF16, false);
        Transformer result = apply(source, "fista(" + ratio + ")");

        assertThat(form(result, "blocks.1.mlp.down")).hasToString(encoding);
        assertThat(kl(source, result)).isLessThan(kl(source, apply(source, "sparsegpt(" + ratio + ")")));
    }

    private static OptiPrune optiPrune(String recipe) {
        return (OptiPrune) Recipe.parse(recipe, Steps.ALL).entries().getFirst().step();
    }

    @Test
    void blocksWithMoreOutliersLoseLess() {
        // The shares of outliers are 1%, 2% and 5%, and 2% over all the weights. The third block has been dropped.
        double[] ratios =
                optiPrune("optiprune(0.5)").ratios(new double[] {3, 4, 0, 5}, new double[] {300, 200, 0, 100});
        assertThat(ratios).containsExactly(new double[] {0.5 + 0.085 / 3, 0.5, 0.5, 0.5 - 0.085}, within(1e-12));
    }

    @ParameterizedTest
    @ValueSource(doubles = {0.005, 0.3, 0.7, 0.98})
    void theSharesAverageTheTargetAndStayInBounds(double target) {
        double[] sizes = random.doubles(12, 100, 900).toArray();
        double[] ratios = optiPrune("optiprune(" + target + ")")
                .ratios(random.doubles(12, 0, 9).toArray(), sizes);

        assertThat(IntStream.range(0, 12).mapToDouble(i -> ratios[i] * sizes[i]).sum()
                        / Arrays.stream(sizes).sum())
                .isCloseTo(target, within(1e-12));
        assertThat(Arrays.stream(ratios))
                .allMatch(ratio -> ratio >= 0 && ratio < 1 && Math.abs(ratio - target) < 0.01 + 0.15 * target + 1e-12);
    }

    @Test
    void outliersAndRiaMatchNumpy() {
        assertThat(OptiPrune.outliers(weights, norms()))
                .isEqualTo(expected("outliers").get(0, 0))
                .isPositive();
        assertThat(OptiPrune.ria(weights, norms(), SparsePattern.of(0.25)).values())
                .isEqualTo(expected("ria/0.25").values());
    }

    @Test
    void theThresholdChoosesTheSolver() {
        Transformer source = model(FloatEncoding.BF16, false);
        String name = "blocks.1.mlp.down";
        assertThat(expanded(apply(source, "optiprune(0.5, spread=0, threshold=0)"), name)
                        .values())
                .isEqualTo(expanded(apply(source, "sparsegpt(0.5)"), name).values());

        Matrix before = expanded(source, name);
        Matrix after = expanded(apply(source, "optiprune(0.5, spread=0, threshold=1)"), name);
        assertThat(zeros(after)).isEqualTo(WIDTH * INNER / 2);
        assertThat(IntStream.range(0, WIDTH * INNER))
                .allMatch(i -> after.values()[i] == 0 || after.values()[i] == before.values()[i]);
    }
}
