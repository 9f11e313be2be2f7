package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * OptiPrune: blocks with more outliers lose fewer weights, by a margin that grows with the target. Lightly pruned blocks
 * use RIA, which changes no weight that stays, and the others SparseGPT.
 *
 * @param spread how far a block's share may lie from the target
 * @param threshold the share from which SparseGPT is used
 */
record OptiPrune(SparsePattern pattern, double spread, double threshold) implements CalibratedStep {
    static final StepType TYPE = new StepType("optiprune", List.of("ratio", "spread", "threshold"), OptiPrune::of);

    /** An outlier's |w|·‖x‖ is more than this many times its matrix's mean. */
    private static final double OUTLIER = 5;

    private static OptiPrune of(Arguments arguments) {
        SparsePattern pattern = SparsePattern.of(arguments.required("ratio"));
        return new OptiPrune(
                pattern, arguments.share("spread", 0.01 + 0.15 * pattern.ratio()), arguments.share("threshold", 0.3));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        double[] ratios = pattern.twoOfFour() ? new double[0] : ratios(model, context);
        return context.solve(model, layer -> {
            SparsePattern own = pattern.twoOfFour() ? pattern : SparsePattern.of(ratios[layer.block()]);
            return layer.packer()
                    .sparse(
                            own.ratio() < threshold
                                    ? ria(layer.weights(), layer.inputs().norms(), own)
                                    : SparseGpt.prune(layer, own));
        });
    }

    private double[] ratios(Transformer model, StepContext context) {
        List<Layer> layers = context.observe(model).layers();
        List<double[]> counts = context.survey(model, layer ->
                new double[] {outliers(layer.weights(), layer.inputs().norms())});
        double[] outliers = new double[model.blocks().size()];
        double[] sizes = new double[outliers.length];
        for (int i = 0; i < layers.size(); i++) {
            outliers[layers.get(i).block()] += counts.get(i)[0];
            sizes[layers.get(i).block()] += (double) layers.get(i).size();
        }
        return ratios(outliers, sizes);
    }

    static double outliers(Matrix weights, double[] norms) {
        float[] scores = weights.scaleColumns(norms).values();
        double mean = IntStream.range(0, scores.length)
                .mapToDouble(i -> Math.abs(scores[i]))
                .average()
                .orElseThrow();
        return (double) IntStream.range(0, scores.length)
                .filter(i -> Math.abs(scores[i]) > OUTLIER * mean)
                .count();
    }

    /** Each block's share, from its counts of outliers and of weights. Over all the weights they average the target. */
    double[] ratios(double[] outliers, double[] sizes) {
        double mean = Arrays.stream(outliers).sum() / Arrays.stream(sizes).sum();
        double[] lacks = IntStream.range(0, sizes.length)
                .mapToDouble(block -> sizes[block] > 0 ? mean - outliers[block] / sizes[block] : 0)
                .toArray();
        double farthest = Arrays.stream(lacks).map(Math::abs).max().orElseThrow();
        double reach = Math.min(spread, Math.min(pattern.ratio(), (1 - pattern.ratio()) / 2));
        return Arrays.stream(lacks)
                .map(lack -> pattern.ratio() + (farthest > 0 ? reach * lack / farthest : 0))
                .toArray();
    }

    /** Each row loses the weights that are least for their row and column, times the root of the input's norm. */
    static Matrix ria(Matrix weights, double[] norms, SparsePattern pattern) {
        double[] rows = new double[weights.rows()];
        double[] columns = new double[weights.columns()];
        Matrix sizes = Matrix.of(rows.length, columns.length, (i, j) -> Math.abs(weights.get(i, j)));
        for (int i = 0; i < rows.length; i++) {
            for (int j = 0; j < columns.length; j++) {
                rows[i] += sizes.get(i, j);
                columns[j] += sizes.get(i, j);
            }
        }
        Matrix scores = sizes.update((i, j) ->
                sizes.get(i, j) == 0 ? 0 : sizes.get(i, j) * (1 / rows[i] + 1 / columns[j]) * Math.sqrt(norms[j]));
        return SparsePattern.remove(weights, pattern.byRow(scores));
    }
}
