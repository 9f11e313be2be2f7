package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Half;
import dev.pleat.kernels.internal.encoding.Packed;

/** Arithmetic on runs of floats. Where a count is said to be padded, it is a multiple of 16. */
public interface RowKernels {
    /** Normalizes {@code norm.width()} values. The output may be the input. */
    void normalize(float[] input, int from, Norm norm, float[] output, int to, Scratch scratch);

    /** Turns value {@code i} of each head with value {@code i + pairs}, by {@code pairs} cosines and then as many sines. */
    void rotate(float[] values, int at, int count, int headWidth, float[] angles, int anglesAt, int pairs);

    /** In place, over a padded count. */
    void activate(float[] values, int at, int count, Activation activation, Scratch scratch);

    void add(float[] sums, int at, float[] terms, int termsAt, int count);

    /** Adds one or more runs that lie at even distances. Terms that lie no distance apart are one run. */
    default void addRows(
            float[] sums,
            int at,
            int stride,
            float[] terms,
            int termsAt,
            int termsStride,
            int rows,
            int count,
            Scratch scratch) {
        for (int row = 0; row < rows; row++) {
            add(sums, at + row * stride, terms, termsAt + row * termsStride, count);
        }
    }

    void multiply(float[] values, int at, float[] factors, int factorsAt, int count);

    void scale(float[] values, int at, int count, float factor);

    /** The orthogonal Hadamard transform of each run of {@code block} values, in place. */
    void hadamard(float[] values, int at, int count, int block);

    /** The largest of a padded count. */
    float maximum(float[] values, int at, int count);

    /**
     * Replaces each of a padded count by {@code exp(value − shift)}, or by zero where that is negligible, and adds it
     * to one of 16 totals.
     */
    void exponentiate(float[] values, int at, int count, float shift, float[] totals, int totalsAt);

    /**
     * Writes floats whose bits are the values as {@link Half#fromFloatNormal} rounds them, and returns the largest magnitude,
     * or a NaN. A value beyond the range of halves gives any bits.
     */
    default float toHalves(float[] values, int from, int count, float[] halves, int to) {
        int largest = 0;
        for (int i = 0; i < count; i++) {
            largest = Math.max(largest, Float.floatToRawIntBits(values[from + i]) & Integer.MAX_VALUE);
            halves[to + i] = Float.intBitsToFloat(Half.fromFloatNormal(values[from + i]));
        }
        return Float.intBitsToFloat(largest);
    }

    /**
     * One step of a running softmax, for queries whose rows lie {@link Tiles#STRIDE} apart from {@code at} on. A row of
     * scores has a page of them, which become weights, and then the largest score so far. A row of sums has {@code width}
     * weighted values and, from {@link Heads#MAX_WIDTH} on, 16 totals of weights. They shrink when the largest grows.
     */
    default void weigh(float[] scores, float[] sums, int at, int queries, int width) {
        for (int row = at; row < at + queries * Tiles.STRIDE; row += Tiles.STRIDE) {
            float before = scores[row + PageKernel.POSITIONS];
            float top = maximum(scores, row, PageKernel.POSITIONS);
            if (!(top <= before)) {
                if (before != Float.NEGATIVE_INFINITY) {
                    float shrink = (float) StrictMath.exp(before - top);
                    scale(sums, row, width, shrink);
                    scale(sums, row + Heads.MAX_WIDTH, Packed.STRIP_ROWS, shrink);
                }
                scores[row + PageKernel.POSITIONS] = top;
            }
            exponentiate(
                    scores, row, PageKernel.POSITIONS, scores[row + PageKernel.POSITIONS], sums, row + Heads.MAX_WIDTH);
        }
    }
}
