package dev.pleat.compress.internal.search;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A dynamic program that cuts blocks into runs and gives each run one rate, at the least cost within a limit on the sum
 * of the losses. Each run's loss is rounded up to a whole step.
 *
 * @param costs by block and then by rate
 * @param losses likewise; rate 0 must lose nothing
 */
public record Grouping(double[][] costs, double[][] losses) {
    /** The best way on from some block with some steps to spend: one run, and the way after it. */
    private record Way(
            double cost, int end, int rate, @Nullable Way rest) {}

    /** Each block's rate. */
    public int[] cheapest(double limit, int steps) {
        int blocks = costs.length;
        Way[][] best = new Way[blocks + 1][steps + 1];
        Arrays.fill(best[blocks], new Way(0, blocks, 0, null));
        for (int first = blocks - 1; first >= 0; first--) {
            for (int rate = 0; rate < costs[first].length; rate++) {
                double cost = 0;
                double loss = 0;
                for (int end = first + 1; end <= blocks; end++) {
                    cost += costs[end - 1][rate];
                    loss += losses[end - 1][rate];
                    offer(best[first], best[end], cost, Math.ceil(loss / limit * steps), end, rate);
                }
            }
        }
        int[] rates = new int[blocks];
        int first = 0;
        for (Way way = best[0][steps]; way != null; way = way.rest) {
            Arrays.fill(rates, first, way.end, way.rate);
            first = way.end;
        }
        return rates;
    }

    private static void offer(Way[] ways, Way[] rests, double cost, double spent, int end, int rate) {
        for (int steps = (int) Math.min(spent, ways.length); steps < ways.length; steps++) {
            Way rest = rests[steps - (int) spent];
            if (ways[steps] == null || cost + rest.cost < ways[steps].cost) {
                ways[steps] = new Way(cost + rest.cost, end, rate, rest);
            }
        }
    }
}
