package dev.pleat.compress.internal.algebra;

import java.util.Arrays;

/** {@code matrix ≈ lowRank + sparse}, with the least ‖lowRank‖∗ + ‖sparse‖₁/√(the longer side). */
public record RobustPca(Svd lowRank, Matrix sparse) {
    private static final double GROWTH = 1.5;
    private static final int MOST_ITERATIONS = 100;

    /**
     * By inexact augmented Lagrange multipliers (Lin, Chen and Ma, 2010).
     *
     * @param tolerance the share of the matrix's norm that may be left unexplained
     */
    public static RobustPca of(Matrix matrix, double tolerance) {
        double weight = 1 / Math.sqrt(Math.max(matrix.rows(), matrix.columns()));
        Matrix sparse = new Matrix(matrix.rows(), matrix.columns());
        Matrix multipliers = sparse.copy();
        Svd svd = Svd.of(matrix);
        double threshold = svd.values()[0] / 1.25;
        for (int i = 0; ; i++, threshold /= GROWTH) {
            Svd lowRank = shrink(svd, threshold);
            Matrix rest = matrix.minus(lowRank.factors().product());
            sparse = shrink(rest.copy().add(threshold, multipliers), weight * threshold);
            rest.add(-1, sparse);
            if (rest.squaredNorm() <= tolerance * tolerance * matrix.squaredNorm() || i == MOST_ITERATIONS) {
                return new RobustPca(lowRank, sparse);
            }
            multipliers.add(1 / threshold, rest);
            svd = Svd.of(matrix.minus(sparse).add(threshold / GROWTH, multipliers));
        }
    }

    private static Svd shrink(Svd svd, double threshold) {
        double[] values = Arrays.stream(svd.values())
                .map(value -> value - threshold)
                .filter(value -> value > 0)
                .toArray();
        Svd kept = svd.truncate(values.length);
        return new Svd(kept.left(), values, kept.right());
    }

    private static Matrix shrink(Matrix matrix, double threshold) {
        float[] values = matrix.values();
        float limit = (float) threshold;
        for (int i = 0; i < values.length; i++) {
            values[i] -= Math.max(-limit, Math.min(limit, values[i]));
        }
        return matrix;
    }
}
