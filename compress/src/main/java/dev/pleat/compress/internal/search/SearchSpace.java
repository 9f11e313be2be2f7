package dev.pleat.compress.internal.search;

import java.util.stream.IntStream;

/**
 * The points whose coordinates lie between two bounds and cost a given total.
 *
 * @param costs of one unit of each coordinate
 */
public record SearchSpace(double[] costs, double low, double high, double total) {
    /** The nearest such point, or the nearest corner if there is none. */
    public double[] project(double[] point) {
        double reach = IntStream.range(0, point.length)
                .mapToDouble(i -> (Math.abs(point[i]) + Math.abs(low) + Math.abs(high)) / costs[i])
                .max()
                .orElse(0);
        double dear = -reach;
        double cheap = reach;
        for (int i = 0; i < 100; i++) {
            double middle = (dear + cheap) / 2;
            if (cost(shifted(point, middle)) > total) {
                dear = middle;
            } else {
                cheap = middle;
            }
        }
        return shifted(point, cheap);
    }

    public double cost(double[] point) {
        return IntStream.range(0, point.length)
                .mapToDouble(i -> costs[i] * point[i])
                .sum();
    }

    private double[] shifted(double[] point, double price) {
        return IntStream.range(0, point.length)
                .mapToDouble(i -> Math.clamp(point[i] - price * costs[i], low, high))
                .toArray();
    }
}
