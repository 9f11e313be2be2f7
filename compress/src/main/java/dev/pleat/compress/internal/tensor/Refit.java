package dev.pleat.compress.internal.tensor;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Fits the last matrix of a factored form again, by least squares, so that the form gives the outputs that it should. */
public final class Refit {
    /** Times the matrix's columns over the samples. It holds the matrix near what the decomposition gave. */
    private static final double DAMPING = 0.3;

    private final Form form;
    private final Packed last;
    private final @Nullable Permutation order;
    private final Matrix gram;
    private final Matrix cross;
    private long samples;

    public Refit(Form form) {
        this.form = form;
        last = form.matrices().getLast();
        order = form instanceof Chain && form.parts().getLast() instanceof Permutation permutation ? permutation : null;
        gram = new Matrix(last.columns(), last.columns());
        cross = new Matrix(last.rows(), last.columns());
    }

    /** The form up to what its last matrix takes. */
    public Form features(Packer packer) {
        Form ordered = order == null
                ? form
                : Stage.chain(form.parts().subList(0, form.parts().size() - 1));
        return withLast(ordered, packer.dense(Matrix.identity(last.columns())));
    }

    private static Form withLast(Form form, Form replacement) {
        return switch (form) {
            case Along along -> new Along(along.shape(), along.order(), withLast(along.form(), replacement));
            case Chain chain ->
                new Chain(Stream.concat(
                                chain.parts().stream().limit(chain.parts().size() - 1L),
                                Stream.of(withLast(chain.parts().getLast(), replacement)))
                        .toList());
            default -> replacement;
        };
    }

    /** Takes in some inputs' {@link #features}, and the outputs that they should give, without any bias. */
    public void add(Matrix features, Matrix targets) {
        int rows = features.values().length / last.columns();
        Matrix runs = Grid.of(features, rows, last.columns()).matrix(1);
        Matrix wanted = targets;
        if (order != null) {
            int[] inverse = new int[order.outputs()];
            IntStream.range(0, inverse.length).forEach(i -> inverse[order.sources()[i]] = i);
            wanted = targets.selectColumns(inverse);
        }
        gram.addGram(runs);
        cross.add(1, Grid.of(wanted, rows, last.rows()).matrix(1).transposedTimes(runs));
        samples += rows;
    }

    /** The fitted form, where each row that was added stands for {@code weight} samples. */
    public Form result(Packer packer, double weight) {
        Matrix weights = Packer.unpack(last);
        Matrix shortfall = cross.minus(weights.times(gram.mirrorLower()));
        Packed fitted = packer.dense(weights.add(
                        1,
                        Cholesky.of(gram, DAMPING * last.columns() / (samples * weight))
                                .solve(shortfall)))
                .matrices()
                .getFirst();
        return form.map(matrix -> matrix.equals(last) ? fitted : matrix);
    }
}
