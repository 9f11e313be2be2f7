package dev.pleat.compress.internal.fit.search;

/** Closes in on the allowance at which a plan just meets its budget, given that the excess grows with the allowance. */
final class Bracket {
    private final double slack;
    private double within;
    private double beyond = Double.POSITIVE_INFINITY;
    private int steps;

    /** @param slack how far within the budget to aim */
    Bracket(double slack) {
        this.slack = slack;
    }

    /** The allowance to try after one that gave this excess. Steps grow until the answer has been passed, and then halve. */
    double next(double taken, double excess) {
        if (excess <= 1) {
            within = Math.max(within, taken);
        } else {
            beyond = Math.min(beyond, taken);
        }
        boolean closed = within > 0 && beyond < Double.POSITIVE_INFINITY;
        double ratio = Double.isNaN(excess) ? 0 : (1 - slack) / excess;
        double proposed = taken * Math.clamp(Math.pow(ratio, closed ? 1 : 1 << Math.min(4, steps++)), 0.01, 100);
        return closed && !(proposed > within && proposed < beyond) ? Math.sqrt(within * beyond) : proposed;
    }
}
