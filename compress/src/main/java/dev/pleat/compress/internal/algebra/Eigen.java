package dev.pleat.compress.internal.algebra;

/** {@code A = vectors · diag(values) · vectorsᵀ}, with the largest value first. */
public record Eigen(double[] values, Matrix vectors) {
    public static Eigen of(Matrix symmetric) {
        symmetric.requireSquare();
        try (Lapack lapack = new Lapack()) {
            return lapack.eigen(symmetric);
        }
    }
}
