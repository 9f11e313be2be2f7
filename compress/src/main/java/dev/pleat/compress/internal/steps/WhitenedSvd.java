package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.RankBudget;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.function.Function;

/** SVD-LLM's truncation (Wang et al., 2024), with the same share of bytes removed from every matrix. */
record WhitenedSvd(double ratio, boolean refit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "svd",
            List.of("ratio", "refit"),
            arguments -> new WhitenedSvd(arguments.required("ratio").ratio(), arguments.flag("refit", false)));

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.solve(model, layer -> {
            int rank = layer.rankWithin((1 - ratio) * layer.bytes());
            if (rank == 0) {
                throw new PleatException("svd(" + ratio + ") leaves " + layer.name()
                        + " too few bytes for any factors. Use a lower ratio.");
            }
            return factor(layer, rank, refit, inputs -> inputs.cholesky(0));
        });
    }

    /** Factors one layer. With {@code refit} it aims at the outputs of the step's source, from the present inputs. */
    static Form factor(Layer layer, int rank, boolean refit, Function<Inputs, Cholesky> whitening) {
        return rank == RankBudget.WHOLE
                ? layer.unchanged()
                : layer.packer().lowRank(LowRank.nearest(target(layer, refit), whitening.apply(layer.inputs()), rank));
    }

    static Matrix target(Layer layer, boolean refit) {
        return refit ? layer.corrected().read(0, layer.rows()) : layer.weights();
    }

    /** The singular values of W·S. The squares of those that are discarded sum to the error on the inputs. */
    static double[] spectrum(Matrix weights, Cholesky whitening) {
        return Svd.of(weights.times(whitening.lower())).values();
    }
}
