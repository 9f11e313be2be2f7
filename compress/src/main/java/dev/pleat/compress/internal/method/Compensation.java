package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.View;

/**
 * The column-by-column update of GPTQ and SparseGPT. Each column of weights is fixed in turn, and the columns that are
 * still free move so as to cancel its error on the calibration inputs.
 */
public final class Compensation {
    @FunctionalInterface
    public interface Rule {
        /**
         * Changes one column's values to what will be stored. The columns up to the next multiple of the largest power
         * of two that divides this one's number are up to date, so a rule may look ahead at them.
         */
        void fix(int column, float[] values);
    }

    private Compensation() {}

    /**
     * Fixes every column.
     *
     * @param columns the weights transposed, which become the result
     * @param factor {@link Cholesky#ofInverse} of the inputs' Gram matrix, or an empty one to leave errors alone
     */
    public static void run(Matrix columns, Matrix factor, Rule rule) {
        Matrix errors = new Matrix(columns.rows(), columns.columns());
        for (int j = 0; j < columns.rows(); j++) {
            float[] error = columns.row(j);
            float[] fixed = error.clone();
            rule.fix(j, fixed);
            columns.setRow(j, fixed);
            if (factor.rows() == 0) {
                continue;
            }
            float inverse = 1 / factor.get(j, j);
            for (int i = 0; i < error.length; i++) {
                error[i] = (error[i] - fixed[i]) * inverse;
            }
            errors.setRow(j, error);

            // Each finished half of an aligned run of columns updates the other half, so nearly all work is in large
            // products.
            int next = j + 1;
            int half = Integer.lowestOneBit(next);
            int end = Math.min(columns.rows(), next + half);
            View coupling =
                    factor.view().rows(next - half, next).columns(next, end).transposed();
            columns.view()
                    .rows(next, end)
                    .addProduct(-1, coupling, errors.view().rows(next - half, next));
        }
    }
}
