package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Svd;
import dev.pleat.compress.internal.method.SparsePlusLowRank;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;

/**
 * SSLC: each matrix becomes a sparse one plus low-rank factors, which are fitted in turn to what the other leaves, with
 * each column weighted by its input's norm.
 *
 * @param ratio the share of the bytes that is removed
 * @param rank -1 to spend an eighth of each matrix's budget on factors
 */
record Sslc(double ratio, int rank, int iterations) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "sslc",
            List.of("ratio", "rank", "iterations"),
            arguments -> new Sslc(
                    arguments.required("ratio").ratio(),
                    arguments.count("rank", 0, -1),
                    arguments.count("iterations", 1, 40)));

    /** The share of the weights, the largest, that the sparse part starts with, so that they do not steer the factors. */
    private static final double SET_ASIDE = 0.01;

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        return context.solve(model, layer -> {
            double bytes = (1 - ratio) * layer.bytes();
            int own = rank < 0 ? layer.rankWithin(bytes / 8) : Math.min(rank, Math.min(layer.rows(), layer.columns()));
            long values = SparsePlusLowRank.requireValuesWithin(layer, own, bytes);
            return split(layer.weights(), layer.inputs().norms(), own, values, new Random(context.seed()))
                    .pack(layer.packer());
        });
    }

    /**
     * Each low-rank step is one pass of subspace iteration from the factors before it. That costs what a random
     * projection does, and cannot raise the error.
     */
    SparsePlusLowRank split(Matrix weights, double[] norms, int rank, long values, Random random) {
        double floor = 1e-6 * Arrays.stream(norms).max().orElseThrow() + Float.MIN_NORMAL; // for channels never seen
        double[] scales =
                Arrays.stream(norms).map(norm -> Math.max(floor, norm)).toArray();
        double[] inverses = Arrays.stream(scales).map(scale -> 1 / scale).toArray();
        Matrix left = new Matrix(weights.rows(), rank);
        Matrix right = Matrix.of(rank, weights.columns(), (_, _) -> random.nextGaussian());
        Matrix scaled = weights.scaleColumns(scales);
        double[] ones = DoubleStream.generate(() -> 1).limit(scales.length).toArray();
        Matrix sparse =
                SparsePlusLowRank.largest(scaled, ones, Math.min(values, (long) (SET_ASIDE * weights.values().length)));
        for (int i = 0; i < iterations && rank > 0; i++) {
            Progress.stopIfInterrupted();
            Matrix rest = scaled.minus(sparse);
            left = Svd.orthonormalBasis(rest.timesTransposed(right));
            right = left.transposedTimes(rest);
            sparse = SparsePlusLowRank.largest(scaled.minus(left.times(right)), ones, values);
        }
        return new SparsePlusLowRank(
                rank == 0 ? SparsePlusLowRank.largest(weights, scales, values) : sparse.scaleColumns(inverses),
                new LowRank(left, right.scaleColumns(inverses)));
    }
}
