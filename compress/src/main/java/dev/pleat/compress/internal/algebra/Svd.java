package dev.pleat.compress.internal.algebra;

import java.util.Arrays;

/** {@code A = left · diag(values) · right}, with the largest value first. */
public record Svd(Matrix left, double[] values, Matrix right) {
    /**
     * Works on the Gram matrix of the shorter side, which is several times faster than working on the matrix. Values
     * below 10⁻⁷ of the largest, which floats cannot tell from zero, are zero, as are their vectors on the longer side.
     */
    public static Svd of(Matrix matrix) {
        if (matrix.rows() > matrix.columns()) {
            Svd wide = of(matrix.transposed());
            return new Svd(wide.right.transposed(), wide.values, wide.left.transposed());
        }
        try (Lapack lapack = new Lapack()) {
            return lapack.svdOfWide(matrix);
        }
    }

    /** U·Vᵀ, whose shorter side is orthonormal even if the matrix lacks rank. */
    public static Matrix nearestOrthogonal(Matrix matrix) {
        try (Lapack lapack = new Lapack()) {
            return lapack.nearestOrthogonal(matrix);
        }
    }

    /** The Q of a thin QR factorization, whose R is Qᵀ times the matrix. */
    public static Matrix orthonormalBasis(Matrix matrix) {
        try (Lapack lapack = new Lapack()) {
            return lapack.orthonormalBasis(matrix);
        }
    }

    public Svd truncate(int rank) {
        return new Svd(left.columns(0, rank), Arrays.copyOf(values, rank), right.rows(0, rank));
    }

    /** The two factors, each with the square roots of the values. */
    public LowRank factors() {
        double[] roots = Arrays.stream(values).map(Math::sqrt).toArray();
        return new LowRank(left.scaleColumns(roots), right.scaleRows(roots));
    }
}
