package dev.pleat.compress.internal.fit.draft;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.steps.StepFixture;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Form;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class FitterTest extends StepFixture {
    private static final int TOKENS = 2048;

    private final Packed stored = matrix(256, WIDTH, FloatEncoding.F32);
    private final Matrix weights = Packer.unpack(stored, 0, 256);
    private final Site site = new Site("w", "w", stored.shape(), stored.bytes(), 1, "x", Format.all(stored.shape()));

    /** Neighbouring channels go together, so that one column can make up for another. */
    private final Matrix inputs = Matrix.of(TOKENS, WIDTH, (_, _) -> random.nextGaussian())
            .times(Matrix.of(WIDTH, WIDTH, (i, j) -> Math.pow(0.7, Math.abs(i - j))));

    private final double damping = (0.02 + 0.3 * WIDTH / TOKENS) * inputs.squaredNorm() / WIDTH;
    private final Fitter fitter = new Fitter(stored, new Statistics(inputs.gram(), TOKENS, site), memory);

    private double outputError(Matrix result) {
        Matrix difference = result.minus(weights);
        return difference.timesTransposed(inputs).squaredNorm() + damping * difference.squaredNorm();
    }

    @Test
    void everyFormatTakesTheBytesAndHasTheErrorThatTheSearchIsTold() {
        assertThat(site.formats())
                .extracting(Object::getClass)
                .contains(Format.Sparse.class, Format.Factors.class, Format.Corrected.class);
        for (Format format : site.formats()) {
            Form form = fitter.make(format).form();
            Matrix run = Packer.expand(form);
            assertThat(form.matrices())
                    .extracting(Packed::shape)
                    .as("%s", format)
                    .isEqualTo(format.shapes(stored.shape()));
            assertThat(fitter.error(format, weights)).as("%s", format).isCloseTo(outputError(run), withinPercentage(2));
        }
    }

    @Test
    void refiningAHeadMendsItsLikeliestRowsAndNoOthers() {
        int[] likeliest = IntStream.range(0, 256).map(i -> 255 - i).toArray();
        Fitter head = new Fitter(stored, new Statistics(inputs.gram(), TOKENS, site).ranking(likeliest), memory);
        Matrix before = Packer.expand(head.make(Format.Dense.PROBE).form()).minus(weights);
        Matrix after = Packer.expand(
                        head.make(new Format.Refined(Format.Dense.PROBE, 32)).form())
                .minus(weights);
        assertThat(after.rows(0, 225).values()).isEqualTo(before.rows(0, 225).values());
        assertThat(after.rows(225, 256).squaredNorm())
                .isLessThan(before.rows(225, 256).squaredNorm() / 8);
    }

    @Test
    void factorsComeNearTheLeastErrorOfTheirRank() {
        Matrix damped = Matrix.stack(List.of(inputs, Matrix.identity(WIDTH).times(Math.sqrt(damping))));
        double least = Arrays.stream(Svd.of(weights.timesTransposed(damped)).values())
                .skip(64)
                .map(value -> value * value)
                .sum();
        Form form = fitter.make(new Format.Factors(64, IntegerEncoding.symmetric(8, 32)))
                .form();
        assertThat(outputError(Packer.expand(form))).isBetween(least, 1.01 * least);
    }

    /** Max's tables (1960) give 0.0095 of the variance for the best 16 levels, and 0.0115 for the best even ones. */
    @Test
    void aCodebookRoundsGaussianWeightsNearlyAsWellAsAnyLevelsCan() {
        Packed wide = matrix(32, 4096, FloatEncoding.F32);
        Matrix exact = Packer.unpack(wide, 0, 32);
        Packed rounded = new Fitter(wide, Statistics.unknown(4096), memory)
                .make(new Format.Dense(IntegerEncoding.nonLinear(4096)))
                .first();
        assertThat(Packer.unpack(rounded, 0, 32).minus(exact).squaredNorm() / exact.squaredNorm())
                .isBetween(0.009, 0.0112);
    }
}
