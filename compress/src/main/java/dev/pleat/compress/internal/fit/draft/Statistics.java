package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.steps.Gptq;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The Gram matrix of what some matrices read, with each factorization that they need made once. Any thread may ask. */
public final class Statistics {
    private final Matrix gram;
    private final double damping;
    private Gptq.@Nullable Plan rounding;
    private @Nullable Matrix pruning;
    private int[] likeliest = {};

    /** Few observations for their width are trusted less, and a table, which is looked up too, trusts the head's less. */
    public Statistics(Matrix gram, double observations, Site site) {
        this.gram = gram;
        damping = Math.max(site.kind().equals(Site.TABLE) ? 0.1 : 0, 0.02 + 0.3 * gram.rows() / observations);
    }

    private Statistics(Matrix gram, double damping) {
        this.gram = gram;
        this.damping = damping;
    }

    /** Where inputs cannot be observed, an error counts the same in every direction. */
    static Statistics unknown(int columns) {
        Statistics unknown = new Statistics(new Matrix(0, 0), 1);
        unknown.rounding = Gptq.Plan.nearest(columns);
        return unknown;
    }

    /** For a head: its rows, in the order of how much their outputs matter. Returns this. */
    public Statistics ranking(int[] rows) {
        likeliest = rows;
        return this;
    }

    int[] likeliest() {
        return likeliest;
    }

    /** Of the same inputs after a map. */
    Statistics after(Matrix map) {
        return new Statistics(weigh(map).timesTransposed(map), 1e-4);
    }

    synchronized Gptq.Plan rounding() {
        if (rounding == null) {
            rounding = Gptq.Plan.of(gram, damping);
        }
        return rounding;
    }

    synchronized Matrix pruning() {
        if (pruning == null) {
            pruning = Cholesky.ofInverse(gram, damping);
        }
        return pruning;
    }

    Cholesky whitening() {
        return Cholesky.of(gram, damping);
    }

    /** The rows times the damped Gram matrix. */
    Matrix weigh(Matrix rows) {
        return gram.rows() == 0
                ? rows
                : rows.times(gram)
                        .add(damping * Arrays.stream(gram.diagonal()).average().orElseThrow(), rows);
    }

    /** The squared error of the outputs, where the weights are off by this. */
    double error(Matrix difference) {
        return weigh(difference).dot(difference);
    }
}
