package dev.pleat.compress.internal.algebra;

import java.util.Random;

/** Minimizes ½·tr((V − T)·G·(V − T)ᵀ) + Σ penalty·|v| by FISTA (Beck and Teboulle, 2009), for one G and any T. */
public final class Lasso {
    private static final double SETTLED = 1e-6;

    private final Matrix gram;

    /** The inverse of G's largest eigenvalue. */
    private final float step;

    public Lasso(Matrix gram) {
        this.gram = gram;
        Random random = new Random(0);
        Matrix vector = Matrix.of(1, gram.rows(), (_, _) -> random.nextGaussian());
        double length = Math.sqrt(vector.squaredNorm());
        for (int i = 0; i < 30 && length > 0; i++) {
            vector = vector.times(1 / length).times(gram);
            length = Math.sqrt(vector.squaredNorm());
        }
        step = length > 0 ? (float) (1 / (1.05 * length)) : 0; // power iteration approaches it from below
    }

    /** tr((V − T)·G·(V − T)ᵀ). */
    public double error(Matrix weights, Matrix target) {
        Matrix miss = weights.minus(target);
        return miss.times(gram).dot(miss);
    }

    /** Takes up to this many steps from the start. An infinite penalty holds its weight at zero. */
    public Matrix solve(Matrix start, Matrix target, Matrix penalties, int steps) {
        Matrix result = new Matrix(start.rows(), start.columns());

        Parallel.forEachRun(start.rows(), View.tile(start.rows()), (from, to) -> {
            float[] solved = descend(start.rows(from, to), target.rows(from, to), penalties.rows(from, to), steps);
            System.arraycopy(solved, 0, result.values(), from * start.columns(), solved.length);
        });
        return result;
    }

    /** Rows do not affect each other, so a few at a time stay in the cache. */
    private float[] descend(Matrix start, Matrix target, Matrix penalties, int steps) {
        Matrix ahead = start.minus(target); // the extrapolated point, less the target
        Matrix moved = new Matrix(start.rows(), start.columns());
        double pace = 1;
        for (int i = 0; i < steps; i++) {
            System.arraycopy(ahead.values(), 0, moved.values(), 0, moved.values().length);
            moved.view().addProduct(-step, ahead.view(), gram.view());
            double next = (1 + Math.sqrt(1 + 4 * pace * pace)) / 2;
            shrink(moved.values(), target.values(), penalties.values());
            if (advance(start.values(), moved.values(), target.values(), ahead.values(), (float) ((pace - 1) / next))) {
                break;
            }
            pace = next;
        }
        return start.values();
    }

    private void shrink(float[] moved, float[] target, float[] penalties) {
        for (int i = 0; i < moved.length; i++) {
            float value = moved[i] + target[i];
            float limit = penalties[i] * step;
            moved[i] = value - Math.max(-limit, Math.min(limit, value));
        }
    }

    /** Says whether nothing changed any more. */
    private static boolean advance(float[] current, float[] next, float[] target, float[] ahead, float momentum) {
        boolean settled = true;
        for (int i = 0; i < next.length && settled; i++) {
            settled = Math.abs(next[i] - current[i]) <= SETTLED * Math.abs(next[i]);
        }
        for (int i = 0; i < next.length; i++) {
            ahead[i] = next[i] + momentum * (next[i] - current[i]) - target[i];
        }
        System.arraycopy(next, 0, current, 0, next.length);
        return settled;
    }
}
