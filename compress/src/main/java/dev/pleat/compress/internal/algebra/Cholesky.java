package dev.pleat.compress.internal.algebra;

import java.util.Arrays;

/** {@code A = lower · lowerᵀ}. */
public record Cholesky(Matrix lower) {
    /**
     * The Gram matrix of too few inputs is singular, and rounding then leaves it a little indefinite. So the factored
     * matrix has the least of these shares of each diagonal entry added that makes it definite.
     */
    private static final double[] SLACK = {0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2};

    /** Factors a Gram matrix, after adding {@code damping} times its mean diagonal entry to the diagonal. */
    public static Cholesky of(Matrix gram, double damping) {
        return new Cholesky(factor(gram, damping, false));
    }

    /** The upper triangle U for which Uᵀ·U is the inverse of the Gram matrix, damped as in {@link #of}. */
    public static Matrix ofInverse(Matrix gram, double damping) {
        // Factoring in reverse order gives A = R·Rᵀ with an upper R, and U is the inverse of R.
        int last = gram.rows() - 1;
        Matrix inverse = factor(Matrix.of(last + 1, last + 1, (i, j) -> gram.get(last - i, last - j)), damping, true);
        return Matrix.of(last + 1, last + 1, (i, j) -> inverse.get(last - i, last - j));
    }

    private static Matrix factor(Matrix gram, double damping, boolean inverted) {
        gram.requireSquare();
        double[] diagonal = gram.diagonal();
        double average = Arrays.stream(diagonal).average().orElseThrow();
        double mean = average > 0 ? average : 1;
        for (double slack : SLACK) {
            double[] ridge = Arrays.stream(diagonal)
                    .map(entry -> damping * mean + slack * (entry > 0 ? entry : mean))
                    .toArray();
            try (Lapack lapack = new Lapack()) {
                Matrix lower = lapack.cholesky(gram, ridge, inverted);
                if (lower != null) {
                    return lower;
                }
            }
        }
        throw new IllegalArgumentException("A Gram matrix has no negative eigenvalue, but this matrix has");
    }

    /** {@code b · lower⁻¹}. */
    public Matrix divide(Matrix b) {
        return divide(b, lower.view());
    }

    /** {@code b · A⁻¹}. */
    public Matrix solve(Matrix b) {
        return divide(divide(b, lower.view().transposed()));
    }

    private static Matrix divide(Matrix b, View triangle) {
        Matrix.requireFit(b.columns() == triangle.rows(), b, triangle);
        Matrix result = b.copy();
        Parallel.forEachRun(
                b.rows(), Matrix.TILE, (from, to) -> Blas.divide(result.view().rows(from, to), triangle));
        return result;
    }
}
