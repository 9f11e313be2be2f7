package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;

/** Wanda (Sun et al., 2023): each row loses the weights with the least |w|·‖x‖, and the others stay as they are. */
record Wanda(SparsePattern pattern) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "wanda", List.of("ratio"), arguments -> new Wanda(SparsePattern.of(arguments.required("ratio"))));

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.solve(
                model,
                layer -> layer.packer()
                        .sparse(prune(layer.weights(), layer.inputs().norms(), pattern)));
    }

    static Matrix prune(Matrix weights, double[] norms, SparsePattern pattern) {
        Matrix scores = Matrix.of(weights.rows(), weights.columns(), (i, j) -> Math.abs(weights.get(i, j)) * norms[j]);
        return SparsePattern.remove(weights, pattern.byRow(scores));
    }
}
