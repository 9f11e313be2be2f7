package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.method.Codes;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.steps.Gptq;
import dev.pleat.compress.internal.steps.SparseGpt;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Sum;
import org.jspecify.annotations.Nullable;

/** Stores one matrix in any format, as closely as it can on the matrix's inputs. */
public final class Fitter {
    private final Packed stored;
    private final Statistics inputs;
    private final Memory memory;

    /** The strongest directions of the matrix, which all its ranks share. */
    private @Nullable Matrix directions;

    public Fitter(Packed stored, Statistics inputs, Memory memory) {
        this.stored = stored;
        this.inputs = inputs;
        this.memory = memory;
    }

    public Fitted make(Format format) {
        return make(format, (from, to) -> Packer.unpack(stored, from, to));
    }

    /** Aims at other weights of the same shape. */
    public Fitted make(Format format, Layer.Rows target) {
        return make(format, stored.rows(), target);
    }

    /** The squared error of the outputs of some of the matrix's rows. Rows are fitted one by one, so a sample serves. */
    public double error(Format format, Matrix rows) {
        if (format instanceof Format.Stored) {
            return 0;
        }
        Fitted fitted = make(format, rows.rows(), rows::rows);
        return inputs.error(rows.minus(
                fitted.whole() == null ? Packer.unpack(fitted.first(), 0, rows.rows()) : expand(fitted.form())));
    }

    private Fitted make(Format format, int rows, Layer.Rows target) {
        return switch (format) {
            case Format.Stored _ -> Fitted.of(stored);
            case Format.Dense(IntegerEncoding encoding) ->
                Fitted.of(round(
                        new Packed.Shape(
                                rows, stored.columns(), encoding, stored.shape().layout()),
                        target,
                        inputs));
            case Format.Sparse(IntegerEncoding encoding) -> Fitted.of(sparse(target.read(0, rows), encoding));
            case Format.Factors factors -> Fitted.of(factors(target.read(0, rows), factors));
            case Format.Refined refined ->
                Fitted.of(refined(make(refined.rest(), rows, target).first(), target, refined));
            case Format.Corrected(Format.Dense rest, Format.Factors factors) -> {
                Matrix weights = target.read(0, rows);
                Form correction = factors(weights, factors);
                yield Fitted.of(Sum.of(
                        make(rest, rows, weights.minus(expand(correction))::rows)
                                .form(),
                        correction));
            }
        };
    }

    private Packed round(Packed.Shape shape, Layer.Rows target, Statistics read) {
        return Gptq.quantize(new Codes(shape), target, read.rounding(), memory);
    }

    private Packed sparse(Matrix weights, IntegerEncoding encoding) {
        Matrix pruned = SparseGpt.prune(weights, inputs.pruning(), SparsePattern.TWO_OF_FOUR);
        try (Memory scratch = Platform.current().openMemory()) {
            Packed pattern = new Packer(scratch, new TwoOfFour(FloatEncoding.F32))
                    .dense(pruned)
                    .matrices()
                    .getFirst();
            return Gptq.quantize(
                    new Codes(pattern, encoding.bits(), encoding.groupSize()), pruned::rows, inputs.rounding(), memory);
        }
    }

    /** The first row of the second matrix is zeros, for all the tokens that have none of their own. */
    private Form refined(Packed rest, Layer.Rows target, Format.Refined format) {
        int[] likeliest = inputs.likeliest();
        int[] sources = new int[rest.rows()];
        Matrix remainder = new Matrix(format.rows(), rest.columns());
        for (int i = 1; i < format.rows(); i++) {
            int token = likeliest[i - 1];
            sources[token] = i;
            remainder.setRow(
                    i,
                    target.read(token, token + 1)
                            .minus(Packer.unpack(rest, token, token + 1))
                            .values());
        }
        Packed second = round(format.shapes(stored.shape()).getLast(), remainder::rows, inputs);
        return Sum.of(Packer.form(rest), Chain.of(Packer.form(second), new Permutation(format.rows(), sources)));
    }

    /** The second factor is solved for the first as it has been rounded. */
    private Form factors(Matrix weights, Format.Factors format) {
        if (directions == null) {
            int most = (int) ((long) stored.rows() * stored.columns() / (stored.rows() + stored.columns()));
            directions = LowRank.nearest(Packer.unpack(stored), inputs.whitening(), most)
                    .balanced()
                    .right();
        }
        Form first = Packer.form(
                round(new Packed.Shape(format.rank(), stored.columns(), format.encoding()), directions::rows, inputs));
        Matrix right = expand(first);
        Statistics between = inputs.after(right);
        Matrix left = between.whitening().solve(weights.timesTransposed(inputs.weigh(right)));
        return Chain.of(
                first,
                Packer.form(
                        round(new Packed.Shape(left.rows(), format.rank(), format.encoding()), left::rows, between)));
    }

    private static Matrix expand(Form form) {
        return switch (form) {
            case Chain chain ->
                expand(chain.parts().getLast()).times(expand(chain.parts().getFirst()));
            case Sum sum ->
                expand(sum.parts().getFirst()).add(1, expand(sum.parts().getLast()));
            default -> Packer.unpack(form.matrices().getFirst());
        };
    }
}
