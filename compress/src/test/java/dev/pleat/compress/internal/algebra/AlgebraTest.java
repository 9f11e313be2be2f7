package dev.pleat.compress.internal.algebra;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.kernels.PleatException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AlgebraTest {
    private final Random random = new Random(1);

    private Matrix random(int rows, int columns) {
        return Matrix.of(rows, columns, (_, _) -> random.nextGaussian());
    }

    private static Matrix slowProduct(Matrix a, Matrix b) {
        return Matrix.of(a.rows(), b.columns(), (i, j) -> {
            double sum = 0;
            for (int k = 0; k < a.columns(); k++) {
                sum += (double) a.get(i, k) * b.get(k, j);
            }
            return sum;
        });
    }

    private static void assertClose(Matrix actual, Matrix expected) {
        assertThat(Math.sqrt(actual.minus(expected).squaredNorm() / expected.squaredNorm()))
                .isLessThan(2e-5);
    }

    @ParameterizedTest
    @CsvSource({"1, 1, 1", "3, 17, 5", "601, 40, 300", "33, 301, 700"})
    void productsMatchPlainLoopsOnAnyNumberOfThreads(int rows, int depth, int columns) {
        Matrix a = random(rows, depth);
        Matrix b = random(depth, columns);
        Matrix expected = slowProduct(a, b);
        assertClose(a.times(b), expected);
        assertClose(a.timesTransposed(b.transposed()), expected);
        assertClose(a.transposed().transposedTimes(b), expected);
        assertClose(b.gram(), slowProduct(b.transposed(), b));
        assertThat(Parallel.with(3, () -> a.times(b)).values())
                .isEqualTo(a.times(b).values());
        assertThat(Parallel.with(3, b::gram).values()).isEqualTo(b.gram().values());
    }

    @Test
    void shapesThatDoNotFitNeverReachTheLibrary() {
        assertThatThrownBy(() -> random(2, 3).times(random(2, 3))).hasMessage("a 2x3 matrix does not fit a 2x3 matrix");
        assertThatThrownBy(() -> random(2, 3).view().columns(1, 4)).isInstanceOf(IndexOutOfBoundsException.class);
    }

    @Test
    void choleskyFactorsAndSolves() {
        Matrix gram = random(200, 40).gram();
        Matrix b = random(300, 40);
        Cholesky factor = Cholesky.of(gram, 0);
        Matrix upper = Cholesky.ofInverse(gram, 0);
        assertThat(factor.lower().get(3, 4)).isZero();
        assertThat(upper.get(4, 3)).isZero();
        assertClose(factor.lower().timesTransposed(factor.lower()), gram);
        assertClose(factor.divide(b).times(factor.lower()), b);
        assertClose(factor.solve(b).times(gram), b);
        assertClose(upper.gram().times(gram), Matrix.identity(40));
    }

    @Test
    void choleskyTakesSingularGramMatrices() {
        Matrix gram = random(5, 40)
                .update((_, j) -> j == 7 ? 0 : random.nextGaussian())
                .gram();
        Matrix lower = Cholesky.of(gram, 0).lower();
        assertClose(lower.timesTransposed(lower), gram);
        assertThat(Cholesky.of(new Matrix(3, 3), 0).lower().diagonal()[2]).isPositive();
    }

    @ParameterizedTest
    @CsvSource({"30, 50", "50, 30"})
    void decompositionsRecoverAPlantedSpectrum(int rows, int columns) {
        double[] values =
                IntStream.range(0, 30).mapToDouble(i -> Math.pow(0.8, i)).toArray();
        Matrix left = Svd.orthonormalBasis(random(rows, 30));
        Matrix right = Svd.orthonormalBasis(random(columns, 30));
        Matrix matrix = left.scaleColumns(values).timesTransposed(right);
        Svd svd = Svd.of(matrix);
        assertThat(svd.values()).containsExactly(values, within(1e-6));
        assertClose(svd.factors().product(), matrix);
        assertClose(svd.left().gram(), Matrix.identity(30));
        assertClose(Svd.nearestOrthogonal(matrix), left.timesTransposed(right));

        Matrix symmetric = left.scaleColumns(values).timesTransposed(left);
        Eigen eigen = Eigen.of(symmetric);
        assertThat(Arrays.copyOf(eigen.values(), 30)).containsExactly(values, within(1e-6));
        assertClose(eigen.vectors().scaleColumns(eigen.values()).timesTransposed(eigen.vectors()), symmetric);
    }

    @Test
    void exactlyTheLowestAreMarkedWhateverTheTies() {
        for (int trial = 0; trial < 500; trial++) {
            float[] scores = Matrix.of(1, 1 + random.nextInt(30), (_, _) -> random.nextInt(6))
                    .values();
            int count = random.nextInt(scores.length + 1);
            boolean[] marks = new boolean[scores.length];
            Ranking.markLowest(scores, 0, scores.length, count, marks);
            assertThat(IntStream.range(0, scores.length).filter(i -> marks[i]))
                    .containsExactlyInAnyOrderElementsOf(IntStream.range(0, scores.length)
                            .boxed()
                            .sorted(Comparator.comparingDouble(i -> scores[i]))
                            .limit(count)
                            .toList());
        }
    }

    @Test
    void anAbsentLibraryIsExplained() {
        assertThatThrownBy(() -> OpenBlas.load(ClassLoader.getPlatformClassLoader()))
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("org.bytedeco:openblas");
    }
}
