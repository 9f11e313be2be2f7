package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.RankBudget;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** DF-SVD's rank allocation: the faster a matrix's whitened singular values fall, the fewer of them it keeps. */
record DecayAwareSvd(double ratio, boolean refit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "dfsvd",
            List.of("ratio", "refit"),
            arguments -> new DecayAwareSvd(arguments.required("ratio").ratio(), arguments.flag("refit", false)));

    /** The fastest-falling matrix keeps this share of what the slowest does. The paper would leave it nothing. */
    private static final double LEAST_SHARE = 0.25;

    /** Huber's threshold, in robust standard deviations. */
    private static final double HUBER = 1.35;

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        List<Layer> layers = context.observe(model).layers();
        List<double[]> spectra = context.survey(
                model,
                layer -> WhitenedSvd.spectrum(layer.weights(), layer.inputs().cholesky(0)));
        // The fall over a whole spectrum, since a short one would seem steep for its shape alone.
        double[] wishes = shares(spectra.stream()
                .mapToDouble(values -> decay(values) * values.length)
                .toArray());
        Arrays.setAll(wishes, i -> wishes[i] * RankBudget.breakEven(layers.get(i)));
        Map<String, Integer> ranks = RankBudget.ofEach(layers, ratio).fit(wishes);
        return context.solve(
                model,
                layer -> WhitenedSvd.factor(
                        layer, Objects.requireNonNull(ranks.get(layer.name())), refit, inputs -> inputs.cholesky(0)));
    }

    /** 1 for the slowest decay, falling in a line towards 0 for the fastest. */
    static double[] shares(double[] decays) {
        DoubleSummaryStatistics all = Arrays.stream(decays).summaryStatistics();
        double range = all.getMax() - all.getMin();
        return Arrays.stream(decays)
                .map(decay -> range > 0 ? Math.max(LEAST_SHARE, (all.getMax() - decay) / range) : 1)
                .toArray();
    }

    /** The λ of σᵢ ≈ σ₀·exp(−λ·i), by Huber regression on the logarithms, as reweighted least squares. */
    static double decay(double[] values) {
        double[] logs =
                Arrays.stream(values).filter(value -> value > 0).map(Math::log).toArray();
        double[] weights = new double[logs.length];
        Arrays.fill(weights, 1);
        double slope = 0;
        for (int pass = 0; pass < 50 && logs.length > 1; pass++) {
            double centre = mean(weights, i -> i);
            double level = mean(weights, i -> logs[i]);
            double fitted = mean(weights, i -> (i - centre) * (logs[i] - level))
                    / mean(weights, i -> (i - centre) * (i - centre));
            double[] misses = IntStream.range(0, logs.length)
                    .mapToDouble(i -> Math.abs(logs[i] - level - fitted * (i - centre)))
                    .toArray();
            double threshold = HUBER * Arrays.stream(misses).sorted().toArray()[misses.length / 2] / 0.6745 + 1e-12;
            Arrays.setAll(weights, i -> Math.min(1, threshold / misses[i]));
            slope = fitted;
        }
        return -slope;
    }

    private static double mean(double[] weights, IntToDoubleFunction value) {
        return IntStream.range(0, weights.length)
                        .mapToDouble(i -> weights[i] * value.applyAsDouble(i))
                        .sum()
                / Arrays.stream(weights).sum();
    }
}
