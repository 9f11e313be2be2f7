package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Lasso;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.method.Sweep;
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
            arguments -> new Fista(SparsePattern.of(arguments.required("ratio")), arguments.count("rounds", 0, 3)));

    private static final int STEPS = 20;

    /** If thresholding causes more of the error than this, the penalty was too weak. */
    private static final double THRESHOLDING_SHARE = 0.3;

    private static final double LEAST_GAIN = 1e-3;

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
        Sweep sweep = context.sweep(model);
        return (Boolean.getBoolean("across") ? sweep : sweep.withinBlocks())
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
        StringBuilder log = new StringBuilder(start + " ");
        double first = least;
        // The penalty that zeroes a weight is about the size of its gradient, so the search starts from that.
        double penalty =
                Math.sqrt(least / target.values().length) * Double.parseDouble(System.getProperty("pen", "0.5"));
        double reach = 3;
        for (int round = 0; round < rounds; round++) {
            Progress.stopIfInterrupted();
            double uniform = penalty;
            Matrix from = best;
            Matrix soft = lasso.solve(
                    best,
                    target,
                    Matrix.of(
                            best.rows(),
                            best.columns(),
                            (i, j) -> Boolean.getBoolean("free") && from.get(i, j) != 0 ? 0 : uniform),
                    STEPS);
            Matrix hard = SparsePattern.remove(
                    soft, pattern.overall(Matrix.of(soft.rows(), soft.columns(), (i, j) -> Math.abs(soft.get(i, j)))));
            double total = lasso.error(hard, target);
            double softError = lasso.error(soft, target);
            penalty *= total - softError > THRESHOLDING_SHARE * total ? reach : 1 / reach;
            reach = Math.sqrt(reach);
            Matrix refitted = refit(hard, target, lasso);
            double error = lasso.error(refitted, target);
            log.append(String.format(
                    "| soft %.3f hard %.3f refit %.3f ", softError / first, total / first, error / first));
            if (error < least) {
                best = refitted;
                least = error;
            }
        }
        Matrix refitted = refit(best, target, lasso);
        log.append(String.format("| end %.3f", lasso.error(refitted, target) / first));
        if (Boolean.getBoolean("log")) System.out.println(log);
        Matrix result = lasso.error(refitted, target) < least ? refitted : best;
        return result.scaleColumns(
                Arrays.stream(problem.norms).map(norm -> 1 / norm).toArray());
    }

    /** With no penalty on the weights that stay, which undoes their shrinking. */
    private static Matrix refit(Matrix pruned, Matrix target, Lasso lasso) {
        Matrix walls = Matrix.of(
                pruned.rows(), pruned.columns(), (i, j) -> pruned.get(i, j) == 0 ? Double.POSITIVE_INFINITY : 0);
        return lasso.solve(pruned, target, walls, STEPS);
    }
}
