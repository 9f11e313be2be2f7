package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Lasso;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;

/**
 * FISTAPruner: starts from SparseGPT's result and improves it by ℓ₁-penalized least squares. Each matrix aims at the
 * dense block's outputs, so it makes up for the matrices before it in its block.
 */
record Fista(SparsePattern pattern, int rounds) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "fista",
            List.of("ratio", "rounds"),
            arguments -> new Fista(SparsePattern.of(arguments.required("ratio")), arguments.count("rounds", 0, 2)));

    private static final int STEPS = 20;

    /** If thresholding causes more of the error than this, the penalty was too weak. */
    private static final double THRESHOLDING_SHARE = 0.3;

    /** The first penalty, as a share of the root mean square error of a weight. */
    private static final double FIRST_PENALTY = 0.2;

    /**
     * The inputs, scaled so that every channel has norm 1. A few channels are far longer than the rest, and would
     * otherwise set a step so short that no other weight moves.
     */
    record Problem(double[] norms, Lasso lasso) {
        static Problem of(Matrix gram) {
            double[] squares = gram.diagonal();
            double ridge = SparseGpt.DAMPING * Arrays.stream(squares).average().orElseThrow() + Float.MIN_NORMAL;
            double[] norms = Arrays.stream(squares)
                    .map(square -> Math.sqrt(square + ridge))
                    .toArray();
            return new Problem(
                    norms,
                    new Lasso(Matrix.of(
                            norms.length,
                            norms.length,
                            (i, j) -> i == j ? 1 : gram.get(i, j) / (norms[i] * norms[j]))));
        }
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.sweep(model)
                .withinBlocks()
                .blocks(layer -> {
                    Matrix target = layer.corrected().read(0, layer.rows());
                    Inputs inputs = layer.inputs();
                    Matrix start = SparseGpt.prune(target, SparseGpt.factor(inputs), pattern);
                    Problem problem = inputs.shared(Problem.class, Problem.class, () -> Problem.of(inputs.gram()));
                    return layer.packer().sparse(improve(start, target, problem));
                })
                .result();
    }

    /** A matrix of the pattern that is no farther from the target than the start, which has the pattern too. */
    Matrix improve(Matrix start, Matrix unscaledTarget, Problem problem) {
        Lasso lasso = problem.lasso;
        Matrix target = unscaledTarget.scaleColumns(problem.norms);
        Matrix best = start.scaleColumns(problem.norms);
        double least = lasso.error(best, target);
        double penalty = FIRST_PENALTY * Math.sqrt(least / target.values().length);
        double reach = 3;
        for (int round = 0; round < rounds; round++) {
            Progress.stopIfInterrupted();
            Matrix soft = lasso.solve(best, target, onZeros(best, penalty), STEPS);
            Matrix hard = SparsePattern.remove(
                    soft, pattern.overall(Matrix.of(soft.rows(), soft.columns(), (i, j) -> Math.abs(soft.get(i, j)))));
            double error = lasso.error(hard, target);
            // A bisection of the penalty's logarithm.
            penalty *= error - lasso.error(soft, target) > THRESHOLDING_SHARE * error ? reach : 1 / reach;
            reach = Math.sqrt(reach);
            if (error < least) {
                best = hard;
                least = error;
            }
        }
        Matrix refitted = lasso.solve(best, target, onZeros(best, Double.POSITIVE_INFINITY), STEPS);
        Matrix result = lasso.error(refitted, target) < least ? refitted : best;
        return result.scaleColumns(
                Arrays.stream(problem.norms).map(norm -> 1 / norm).toArray());
    }

    /** Only the weights that are removed bear the penalty, so that it does not shrink the others. */
    private static Matrix onZeros(Matrix pruned, double penalty) {
        return Matrix.of(pruned.rows(), pruned.columns(), (i, j) -> pruned.get(i, j) == 0 ? penalty : 0);
    }
}
