package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;

/** LoRA-Squeeze: gives an adapter a lower rank, keeping the strongest components of each of its updates. */
public record Squeeze(int rank) implements Step {
    static final StepType TYPE = new StepType(
            "squeeze",
            List.of("rank"),
            arguments -> new Squeeze(
                    arguments.required("rank").integer(rank -> rank >= 1 && rank <= 4096, "from 1 to 4096")));

    /**
     * One update at the new rank.
     *
     * @param values all of the old update's singular values
     */
    public record Squeezed(LowRank factors, double[] values) {
        /** The squared norm of the first components. */
        public double energy(int components) {
            return Arrays.stream(values)
                    .limit(components)
                    .map(value -> value * value)
                    .sum();
        }
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        throw new IllegalStateException("squeeze takes an adapter, not a model");
    }

    /** Never forms the product: only the small core between the factors' bases is decomposed. Zeros fill up the rank. */
    public Squeezed apply(LowRank update) {
        Matrix left = Svd.orthonormalBasis(update.left());
        Matrix right = Svd.orthonormalBasis(update.right().transposed());
        Svd core =
                Svd.of(left.transposedTimes(update.left()).times(update.right().times(right)));
        LowRank kept = core.truncate(Math.min(rank, core.values().length)).factors();
        return new Squeezed(
                new LowRank(
                        padded(kept.left().transposed()).timesTransposed(left).transposed(),
                        padded(kept.right()).timesTransposed(right)),
                core.values());
    }

    private Matrix padded(Matrix components) {
        return Matrix.stack(List.of(components, new Matrix(rank - components.rows(), components.columns())));
    }
}
