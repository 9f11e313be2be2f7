package dev.pleat.bench.jmh;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Permutation;
import dev.pleat.runtime.internal.form.Rotation;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.form.Sum;

/** A way to store one linear map. Maps of one input share its run-time transforms, as they do in real models. */
public enum Style {
    DENSE,
    /** With 40% of the weights removed. */
    LOW_RANK,
    TWO_OF_FOUR,
    SPARSE_50,
    SPARSE_70,
    /** 70% zeros, and factors with a sixteenth of the weights, as rank 128 is of a width of 4096. */
    SPARSE_PLUS_LOW_RANK,
    /** The fast transform before every matrix. */
    HADAMARD,
    /** A stored rotation of each 64 inputs. */
    STORED_ROTATION,
    /** GPTQ's activation order. */
    PERMUTED,
    /** A factor for each input. */
    SCALED,
    EIGHT_BIT_ACTIVATIONS,
    /** Rank 16, in 16 bits. */
    ADAPTER;

    public Form make(RandomWeights weights, int rows, int columns, Encoding encoding) {
        return switch (this) {
            case DENSE -> weights.matrix(rows, columns, encoding);
            case LOW_RANK -> weights.lowRank(rows, columns, RandomWeights.rank(rows, columns, 0.6), encoding);
            case TWO_OF_FOUR -> weights.matrix(rows, columns, new TwoOfFour(encoding));
            case SPARSE_50 -> weights.matrix(rows, columns, new Bitmask(encoding), 0.5);
            case SPARSE_70 -> weights.matrix(rows, columns, new Bitmask(encoding), 0.7);
            case SPARSE_PLUS_LOW_RANK ->
                Sum.of(
                        SPARSE_70.make(weights, rows, columns, encoding),
                        weights.lowRank(rows, columns, RandomWeights.rank(rows, columns, 1.0 / 16), encoding));
            case ADAPTER ->
                Sum.of(weights.matrix(rows, columns, encoding), weights.lowRank(rows, columns, 16, FloatEncoding.BF16));
            default -> Chain.of(transform(weights, columns), weights.matrix(rows, columns, encoding));
        };
    }

    private Form transform(RandomWeights weights, int width) {
        return switch (this) {
            case HADAMARD -> Hadamard.of(width);
            case STORED_ROTATION ->
                new Rotation(weights.matrix(64, 64, FloatEncoding.BF16).packed(), width);
            case PERMUTED -> new Permutation(weights.order(width));
            case SCALED -> new Diagonal(weights.signs(width));
            default -> new Rounded(width, ActivationRounding.dynamic(8, width));
        };
    }
}
