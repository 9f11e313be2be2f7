package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.recipe.Value;

/**
 * Which weights to remove: a share of them, or two of every four neighbours in a row.
 *
 * @param ratio the share that is removed
 */
public record SparsePattern(double ratio, boolean twoOfFour) {
    public static final SparsePattern TWO_OF_FOUR = new SparsePattern(0.5, true);

    public static SparsePattern of(double ratio) {
        return new SparsePattern(ratio, false);
    }

    public static SparsePattern of(Value value) {
        return value.is("2:4")
                ? TWO_OF_FOUR
                : of(value.number(ratio -> ratio > 0 && ratio < 1, "between 0 and 1, or 2:4"));
    }

    /** Marks the lowest scores of each row, in the order of the matrix's values. */
    public boolean[] byRow(Matrix scores) {
        boolean[] removed = new boolean[scores.values().length];
        int run = twoOfFour ? 4 : scores.columns();
        Parallel.forEachRun(scores.rows(), 64, (first, last) -> {
            for (int row = first; row < last; row++) {
                int end = (row + 1) * scores.columns();
                for (int from = row * scores.columns(); from < end; from += run) {
                    int to = Math.min(end, from + run);
                    Ranking.markLowest(scores.values(), from, to, count(to - from), removed);
                }
            }
        });
        return removed;
    }

    /** Marks the lowest scores of the whole matrix. For 2:4 that is the same as {@link #byRow}. */
    public boolean[] overall(Matrix scores) {
        if (twoOfFour) {
            return byRow(scores);
        }
        boolean[] removed = new boolean[scores.values().length];
        Ranking.markLowest(scores.values(), 0, removed.length, count(removed.length), removed);
        return removed;
    }

    /** A copy with zeros where the marks are. */
    public static Matrix remove(Matrix weights, boolean[] removed) {
        return Matrix.of(
                weights.rows(),
                weights.columns(),
                (i, j) -> removed[i * weights.columns() + j] ? 0 : weights.get(i, j));
    }

    private int count(int among) {
        return twoOfFour ? Math.max(0, among - 2) : (int) Math.round(ratio * among);
    }
}
