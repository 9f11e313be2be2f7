package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.RobustPca;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.SparsePlusLowRank;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** SSLC and CAP. */
class SparsePlusLowRankTest extends MethodFixture {
    private SparsePlusLowRank split(Matrix matrix, double[] norms, int rank, long values, int iterations) {
        return new Sslc(0.5, rank, iterations).split(matrix, norms, rank, values, new Random(0));
    }

    private static Matrix sum(SparsePlusLowRank parts) {
        return parts.factors().product().add(1, parts.sparse());
    }

    /** Large values in every twentieth place of each row. */
    private Matrix spikes(int rows, int columns) {
        return Matrix.of(rows, columns, (i, j) -> (j + 7 * i + i / 20) % 20 == 0 ? (random.nextBoolean() ? 9 : -9) : 0);
    }

    @Test
    void theWeightedErrorNeverRises() {
        double[] gains = IntStream.rangeClosed(1, 12)
                .mapToDouble(iterations -> -sum(split(weights, norms(), 3, 1200, iterations))
                        .add(-1, weights)
                        .scaleColumns(norms())
                        .squaredNorm())
                .toArray();
        assertThat(gains).isSorted().doesNotHaveDuplicates();
    }

    @Test
    void rankZeroIsWanda() {
        assertThat(sum(split(weights, norms(), 0, 1600, 40)).values())
                .isEqualTo(reference("wanda/0.5").values());
    }

    @Test
    void sslcRecoversPlantedPartsAndSurvivesAChannelThatIsNeverUsed() {
        Matrix planted = gaussian(60, 2).times(gaussian(2, 160)).times(0.3).add(1, spikes(60, 160));
        double[] norms = random.doubles(160, 0.8, 1.2).toArray();
        assertThat(distance(sum(split(planted, norms, 2, 60 * 8, 40)), planted)).isLessThan(1e-4);

        norms[5] = 0;
        assertThat(distance(sum(split(planted, norms, 2, 60 * 8, 40)), planted)).isLessThan(0.1);
    }

    @Test
    void theStoredFormMultipliesAsItsPartsDo() {
        SparsePlusLowRank parts = split(weights, norms(), 3, 1200, 5);
        Form form = parts.pack(new Packer(memory, FloatEncoding.F32));

        assertThat(form).hasToString("sum(sparse f32, chain(f32, f32))");
        assertThat(distance(Packer.expand(form), sum(parts))).isLessThan(1e-6);
    }

    @Test
    void robustPcaRecoversPlantedParts() {
        Matrix lowRank = gaussian(120, 4).times(gaussian(4, 100));
        Matrix sparse = Matrix.of(120, 100, (_, _) -> random.nextInt(20) == 0 ? random.nextGaussian(0, 9) : 0);
        RobustPca parts = RobustPca.of(lowRank.plus(sparse), 1e-6);

        assertThat(distance(parts.lowRank().factors().product(), lowRank)).isLessThan(1e-4);
        assertThat(distance(parts.sparse(), sparse)).isLessThan(1e-4);
    }

    @Test
    void robustPcaReconstructsAnyMatrix() {
        RobustPca parts = RobustPca.of(weights, 1e-5);
        assertThat(distance(parts.lowRank().factors().product().add(1, parts.sparse()), weights))
                .isLessThan(1e-5);
        assertThat(RobustPca.of(new Matrix(3, 4), 1e-5).sparse().values()).containsOnly(0);
    }

    @Test
    void capSpendsOnFactorsWhereAMatrixHasThem() {
        Transformer plain = model(FloatEncoding.BF16, false);
        Matrix planted =
                gaussian(INNER, 12).times(gaussian(12, WIDTH)).times(0.03).add(0.1, expanded(plain, "blocks.0.mlp.up"));
        Transformer source = plain.mapLinears((name, linear) -> name.equals("blocks.0.mlp.up")
                ? linear.withForm(new Packer(memory, FloatEncoding.BF16).dense(planted))
                : linear);
        Transformer result = apply(source, "cap(0.5, samples=0)");

        assertThat(form(result, "blocks.0.mlp.up")).hasToString("sum(sparse bf16, chain(bf16, bf16))");
        assertThat(distance(expanded(result, "blocks.0.mlp.up"), planted)).isLessThan(0.05);
        assertThat(form(result, "blocks.0.mlp.gate")).hasToString("sparse bf16");
    }

    @Test
    void capLearnsToTakeFromABlockThatDoesNothing() {
        Transformer source = withIdleBlock(model(FloatEncoding.BF16, false), 0);
        Transformer learned = apply(source, "cap(0.5, samples=40)");

        assertThat(blockBytes(learned)).isLessThanOrEqualTo(0.5 * blockBytes(source));
        assertThat(kl(source, learned)).isLessThan(kl(source, apply(source, "cap(0.5, samples=0)")));
    }

    @ParameterizedTest
    @CsvSource({
        "quantize(8), 'sslc(0.3, iterations=2)', 0.7",
        "drop-last(0), 'sslc(0.1, iterations=2)', 0.9",
        "drop-last(0), 'sslc(0.5, rank=5, iterations=2)', 0.5",
        "quantize(8), 'cap(0.3, samples=6)', 0.7",
        "drop-last(0), 'cap(0.7, samples=4)', 0.3"
    })
    void theBudgetCountsMasksAndScales(String before, String recipe, double share) {
        Transformer source = apply(model(FloatEncoding.BF16, false), before);
        assertThat(blockBytes(apply(source, recipe)) / blockBytes(source)).isBetween(share - 0.05, share);
    }

    @ParameterizedTest
    @CsvSource({
        "sslc(0.95), do not hold a bitmask",
        "'sslc(0.5, rank=90)', factors of rank 90",
        "cap(0.95), Use a lower ratio",
        "magnitude(0.99) sslc(0.5), sparse already",
        "quantize(4) sslc(0.5), Quantize last"
    })
    void anImpossibleBudgetIsRefused(String recipe, String message) {
        assertThatThrownBy(() -> apply(model(FloatEncoding.BF16, false), recipe))
                .hasMessageContaining(message);
    }
}
