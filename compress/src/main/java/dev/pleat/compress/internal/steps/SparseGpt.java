package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.Compensation;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;

/**
 * SparseGPT (Frantar and Alistarh, 2023): removes the weights whose loss the columns after them can best make up for,
 * and has those columns do so.
 */
public record SparseGpt(SparsePattern pattern) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "sparsegpt", List.of("ratio"), arguments -> new SparseGpt(SparsePattern.of(arguments.required("ratio"))));

    static final double DAMPING = 0.01;

    /** The columns whose weights compete with each other, unless the pattern is 2:4. */
    private static final int SPAN = 128;

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.solve(model, layer -> layer.packer().sparse(prune(layer, pattern)));
    }

    static Matrix prune(Layer layer, SparsePattern pattern) {
        return prune(layer.weights(), factor(layer.inputs()), pattern);
    }

    static Matrix factor(Inputs inputs) {
        return inputs.shared(SparseGpt.class, Matrix.class, () -> Cholesky.ofInverse(inputs.gram(), DAMPING));
    }

    /** Prunes a copy. The factor is {@link Cholesky#ofInverse} of the inputs' Gram matrix. */
    public static Matrix prune(Matrix weights, Matrix factor, SparsePattern pattern) {
        Matrix columns = weights.transposed();
        int span = pattern.twoOfFour() ? 4 : SPAN;
        Compensation.run(columns, factor, new Compensation.Rule() {
            private boolean[] removed = {};
            private int width;

            @Override
            public void fix(int column, float[] values) {
                if (column % span == 0) {
                    width = Math.min(span, weights.columns() - column);
                    removed = pattern.overall(Matrix.of(
                            weights.rows(),
                            width,
                            (i, j) -> Math.abs(columns.get(column + j, i)) / factor.get(column + j, column + j)));
                }
                for (int i = 0; i < values.length; i++) {
                    values[i] = removed[i * width + column % span] ? 0 : values[i];
                }
            }
        });
        return columns.transposed();
    }
}
