package dev.pleat.compress.internal.algebra;

import java.util.Arrays;

/** {@code left · right}. The right factor is the one that meets the input. */
public record LowRank(Matrix left, Matrix right) {
    /** The matrix of this rank that is closest to W on the inputs: truncate W·S, where S·Sᵀ = X·Xᵀ. */
    public static LowRank nearest(Matrix weights, Cholesky whitening, int rank) {
        Svd svd = Svd.of(weights.times(whitening.lower())).truncate(rank);
        // Uᵀ·W equals Σ·Vᵀ·S⁻¹, and needs no inverse.
        double[] roots = Arrays.stream(svd.values()).map(Math::sqrt).toArray();
        double[] inverses =
                Arrays.stream(roots).map(root -> root > 0 ? 1 / root : 0).toArray();
        return new LowRank(
                svd.left().scaleColumns(roots),
                svd.left().transposedTimes(weights).scaleRows(inverses));
    }

    public int rank() {
        return right.rows();
    }

    public Matrix product() {
        return left.times(right);
    }

    /** The same product from factors of equal norm, which keeps both within the range of 16-bit floats. */
    public LowRank balanced() {
        double ratio = Math.pow(right.squaredNorm() / left.squaredNorm(), 0.25);
        return ratio > 0 && Double.isFinite(ratio) ? new LowRank(left.times(ratio), right.times(1 / ratio)) : this;
    }
}
