package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.Narrowing;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.logging.Logger;
import java.util.stream.IntStream;

/** RCPU: removes whole heads and MLP channels, and turns what is left of each output back towards what it was. */
public record Rcpu(double ratio, Score score, Fit fit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "rcpu",
            List.of("ratio", "score", "fit"),
            arguments -> new Rcpu(
                    arguments.required("ratio").ratio(),
                    arguments.choice("score", Score.VARIANCE),
                    arguments.choice("fit", Fit.SCALED)));

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** Holds a least-squares fit near the old weights, as a share of the mean diagonal entry. */
    private static final double RIDGE = 0.01;

    private static final int RUN = 32;

    /** What a channel is worth. */
    public enum Score {
        /** Its column's norm, times its input's norm, times its input's variance. */
        VARIANCE,
        /** The two norms alone. */
        WANDA;

        public double[] of(Matrix weights, double[] norms, double[] means, int tokens) {
            Matrix columns = weights.transposed();
            return IntStream.range(0, norms.length)
                    .mapToDouble(j -> Math.sqrt(columns.rows(j, j + 1).squaredNorm())
                            * norms[j]
                            * (this == WANDA ? 1 : norms[j] * norms[j] / tokens - means[j] * means[j]))
                    .toArray();
        }
    }

    /** How the kept columns make up for the others. */
    public enum Fit {
        SCALED,
        ROTATION,
        RIDGE,
        NONE
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        Narrowing.requirePlain("rcpu", model, _ -> true);
        Transformer result = context.sweep(model)
                .sublayers((_, sublayer, inputs) -> {
                    Narrowing narrowing = new Narrowing(sublayer, context.memory());
                    int run = narrowing.run(RUN);
                    int kept = run * Math.max(1, (int) Math.round((1 - ratio) * narrowing.units() / run));
                    return kept == narrowing.units() ? sublayer : narrow(narrowing, inputs, kept);
                })
                .result();
        if (result.matrices().equals(model.matrices())) {
            LOG.warning("rcpu changed nothing: " + ratio + " is less than half a head, and half a run of channels.");
        }
        return result;
    }

    Sublayer narrow(Narrowing narrowing, Inputs inputs, int units) {
        Matrix weights = narrowing.last();
        Matrix gram = fit == Fit.NONE ? null : inputs.gram();
        int[] kept = narrowing.best(score.of(weights, inputs.norms(), inputs.means(), inputs.tokens()), units);
        return narrowing.keep(kept, gram == null ? weights.selectColumns(kept) : compensate(weights, gram, kept, fit));
    }

    /** New weights for the kept columns. With Y = W·X and Z = Wₖ·Xₖ, the rotation is the nearest to Y·Zᵀ. */
    public static Matrix compensate(Matrix weights, Matrix gram, int[] kept, Fit fit) {
        Matrix old = weights.selectColumns(kept);
        Matrix links = gram.selectRows(kept);
        Matrix keptGram = links.selectColumns(kept);
        Matrix wanted = weights.timesTransposed(links);
        Matrix given = old.times(keptGram);
        if (fit == Fit.RIDGE) {
            return old.add(1, Cholesky.of(keptGram, RIDGE).solve(wanted.add(-1, given)));
        }
        Matrix turned = Svd.nearestOrthogonal(wanted.timesTransposed(old)).times(old);
        double energy = given.dot(old);
        return fit == Fit.SCALED && energy > 0 ? turned.times(wanted.dot(turned) / energy) : turned;
    }
}
