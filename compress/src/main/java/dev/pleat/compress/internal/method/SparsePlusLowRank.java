package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Sum;

/** {@code sparse + factors}. The factors may have rank 0. */
public record SparsePlusLowRank(Matrix sparse, LowRank factors) {
    /** How many sparse values fit in these bytes beside factors of this rank. */
    public static long valuesWithin(Layer layer, int rank, double bytes) {
        double left = bytes - layer.packer().lowRankBytes(layer.rows(), layer.columns(), rank);
        return Math.min(layer.size(), layer.packer().valuesWithin(layer.rows(), layer.columns(), left));
    }

    /** As {@link #valuesWithin}, refusing a budget that leaves a row no value. */
    public static long requireValuesWithin(Layer layer, int rank, double bytes) {
        long values = valuesWithin(layer, rank, bytes);
        if (values < layer.rows()) {
            String remedy = layer.stored().isSparse()
                    ? "It is sparse already, so start from a dense model."
                    : rank > 0 ? "Use a lower ratio or rank." : "Use a lower ratio.";
            throw new PleatException("The " + (long) bytes + " bytes that are left for " + layer.name()
                    + " do not hold a bitmask, factors of rank " + rank + " and any weights. " + remedy);
        }
        return values;
    }

    /** Keeps at most this many entries: those of each row that are largest once scaled by their column's norm. */
    public static Matrix largest(Matrix entries, double[] norms, long count) {
        Matrix scores = Matrix.of(entries.rows(), entries.columns(), (i, j) -> Math.abs(entries.get(i, j)) * norms[j]);
        long inRow = count / entries.rows();
        SparsePattern pattern = SparsePattern.of(1 - (double) inRow / entries.columns());
        return SparsePattern.remove(entries, pattern.byRow(scores));
    }

    public Form pack(Packer packer) {
        return factors.rank() == 0 ? packer.masked(sparse) : Sum.of(packer.masked(sparse), packer.lowRank(factors));
    }
}
