package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntFunction;

/**
 * One matrix of weights as a method sees it: y = W·x. Where a map has a run-time transform or several factors, each of
 * its matrices is a layer, and its inputs are taken after whatever precedes it.
 *
 * @param name like {@code blocks.3.attention.query}, with {@code .0} or {@code .1} after it for one of several matrices
 * @param feedsHidden whether its output is added straight to the hidden state
 * @param packer stores a result as precisely as this matrix is stored
 */
public record Layer(
        String name, int block, Role role, Packed stored, Inputs inputs, boolean feedsHidden, Packer packer) {
    /** A correction fits a whole matrix to the text, so it is damped by this times the columns over the tokens. */
    private static final double CORRECTION_DAMPING = 3;

    /** A matrix that is read a few rows at a time, on any thread. */
    @FunctionalInterface
    public interface Rows {
        Matrix read(int from, int to);
    }

    public int rows() {
        return stored.rows();
    }

    public int columns() {
        return stored.columns();
    }

    public long size() {
        return (long) rows() * columns();
    }

    public long bytes() {
        return stored.bytes();
    }

    /** A copy of W, which the caller may change. */
    public Matrix weights() {
        return weights(0, rows());
    }

    public Matrix weights(int from, int to) {
        return Packer.unpack(stored, from, to);
    }

    /** What a solver returns to leave the layer as it is. */
    public Form unchanged() {
        return Packer.form(stored);
    }

    /** The largest rank whose two factors take no more than this many bytes, which may be 0. */
    public int rankWithin(double bytes) {
        return packer.rankWithin(rows(), columns(), bytes);
    }

    /** The model with other forms in place of these layers, made side by side and without running it. */
    public static Transformer replace(Transformer model, List<Layer> layers, IntFunction<Form> replacement) {
        Map<Form, Form> made = new ConcurrentHashMap<>();
        Parallel.forEach(layers.size(), i -> made.put(layers.get(i).unchanged(), replacement.apply(i)));
        return model.mapLinears(
                (_, linear) -> linear.withForm(Forms.mapLeaves(linear.form(), leaf -> made.getOrDefault(leaf, leaf))));
    }

    /** As {@link #corrected(double)}, with damping that suits the amount of text. */
    public Rows corrected() {
        return corrected(CORRECTION_DAMPING * columns() / inputs.tokens());
    }

    /**
     * The weights that best undo the errors made so far: those that turn the present inputs into the outputs of the step's
     * source, and where they feed the hidden state, bring that back too. Damping holds them near W.
     */
    public Rows corrected(double damping) {
        Matrix drift = inputs.drift();
        Matrix hiddenDrift = inputs.hiddenDrift();
        Cholesky gram = inputs.cholesky(damping);
        return (from, to) -> {
            Matrix weights = weights(from, to);
            Matrix shortfall = weights.times(drift);
            return weights.add(1, gram.solve(feedsHidden ? shortfall.add(1, hiddenDrift.rows(from, to)) : shortfall));
        };
    }
}
