package dev.pleat.compress.internal.search;

import dev.pleat.compress.internal.algebra.Ranking;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/** Learns the probability of keeping each of some items by REINFORCE, from the losses of random choices. */
public final class PolicyGradient {
    private static final double RATE = 0.05;
    private static final double MEMORY = 0.9;

    /** Keeps an item's probability from the ends, where its gradient is unbounded and it would never be tried again. */
    private static final double MARGIN = 0.02;

    private PolicyGradient() {}

    /** One sample in each round. The expected cost of what is kept is held at the total. */
    public static double[] learn(
            double[] start, double[] costs, double total, ToDoubleFunction<boolean[]> loss, Search search) {
        SearchSpace space = new SearchSpace(costs, MARGIN, 1 - MARGIN, total);
        double[] probabilities = space.project(start);
        double baseline = Double.NaN;
        double variance = 0;
        while (search.nextRound()) {
            boolean[] kept = new boolean[start.length];
            for (int i = 0; i < kept.length; i++) {
                kept[i] = search.random().nextDouble() < probabilities[i];
            }
            double found = loss.applyAsDouble(kept);
            if (!Double.isFinite(found)) {
                continue;
            }
            double excess = Double.isNaN(baseline) ? 0 : found - baseline;
            baseline = found - MEMORY * excess;
            // Losses are taken in units of their own spread, so that one rate suits every model.
            variance = variance == 0 ? excess * excess : MEMORY * variance + (1 - MEMORY) * excess * excess;
            double[] gradient = estimate(probabilities, kept, variance == 0 ? 0 : excess / Math.sqrt(variance));
            for (int i = 0; i < kept.length; i++) {
                // The factor s·(1 − s) makes this the natural gradient, whose steps stay small near the ends.
                probabilities[i] -= RATE * probabilities[i] * (1 - probabilities[i]) * gradient[i];
            }
            probabilities = space.project(probabilities);
        }
        return probabilities;
    }

    /** One sample's estimate of the expected loss's gradient, given by how much its loss exceeds a baseline. */
    static double[] estimate(double[] probabilities, boolean[] kept, double excess) {
        return IntStream.range(0, kept.length)
                .mapToDouble(i -> excess / (kept[i] ? probabilities[i] : probabilities[i] - 1))
                .toArray();
    }

    /** The likeliest items that fit in the total. */
    public static boolean[] choose(double[] probabilities, double[] costs, double total) {
        boolean[] kept = new boolean[costs.length];
        for (int item : Ranking.descending(probabilities)) {
            kept[item] = costs[item] <= total;
            total -= kept[item] ? costs[item] : 0;
        }
        return kept;
    }
}
