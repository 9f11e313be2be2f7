package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;

/** SVD-LLM's truncation (Wang et al., 2024), with the same share of bytes removed from every matrix. */
record WhitenedSvd(double ratio) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "svd",
            List.of("ratio"),
            arguments -> new WhitenedSvd(arguments.required("ratio").ratio()));

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.solve(model, layer -> {
            int rank = layer.rankWithin((1 - ratio) * layer.bytes());
            if (rank == 0) {
                throw new PleatException("svd(" + ratio + ") leaves " + layer.name()
                        + " too few bytes for any factors. Use a lower ratio.");
            }
            return layer.packer()
                    .lowRank(truncate(layer.weights(), layer.inputs().cholesky(0), rank));
        });
    }

    /** The matrix of this rank that is closest to W on the inputs: truncate W·S, where S·Sᵀ = X·Xᵀ. */
    static LowRank truncate(Matrix weights, Cholesky whitening, int rank) {
        Svd svd = Svd.of(weights.times(whitening.lower())).truncate(rank);
        // Uᵀ·W equals Σ·Vᵀ·S⁻¹, and needs no inverse.
        double[] roots = Arrays.stream(svd.values()).map(Math::sqrt).toArray();
        double[] inverses =
                Arrays.stream(roots).map(root -> root > 0 ? 1 / root : 0).toArray();
        return new LowRank(
                svd.left().scaleColumns(roots),
                svd.left().transposedTimes(weights).scaleRows(inverses));
    }
}
