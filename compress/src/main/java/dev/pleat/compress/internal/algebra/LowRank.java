package dev.pleat.compress.internal.algebra;

/** {@code left · right}. The right factor is the one that meets the input. */
public record LowRank(Matrix left, Matrix right) {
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
