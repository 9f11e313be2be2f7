package dev.pleat.kernels.c.internal;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Norm;

/** Arithmetic on runs of floats, in C. */
record NativeRows(Library library) implements RowKernels {
    @Override
    public void normalize(float[] input, int from, Norm norm, float[] output, int to, Scratch scratch) {
        int width = norm.width();
        library.run(Kernel.STANDARDIZE, output, to, width, input, from, width, norm.centred() ? 1 : 0, norm.epsilon());
        multiply(output, to, norm.gain(), 0, width);
        if (norm.bias() != null) {
            add(output, to, norm.bias(), 0, width);
        }
    }

    @Override
    public void rotate(float[] values, int at, int count, int headWidth, float[] angles, int anglesAt, int pairs) {
        requireMultiple(count, headWidth);
        if (2 * pairs > headWidth) {
            throw new IllegalArgumentException(pairs + " pairs do not fit in a head of " + headWidth);
        }
        library.run(Kernel.ROTATE, values, at, count, angles, anglesAt, 2 * pairs, headWidth, 0);
    }

    @Override
    @SuppressWarnings("EnumOrdinal") // pleat.h lists them in the same order
    public void activate(float[] values, int at, int count, Activation activation, Scratch scratch) {
        requireMultiple(count, STRIP_ROWS);
        library.run(Kernel.ACTIVATE, values, at, count, activation.ordinal(), 0);
    }

    @Override
    public void add(float[] sums, int at, float[] terms, int termsAt, int count) {
        library.run(Kernel.ADD, sums, at, count, terms, termsAt, count, 0, 0);
    }

    @Override
    public void addRows(
            float[] sums,
            int at,
            int stride,
            float[] terms,
            int termsAt,
            int termsStride,
            int rows,
            int count,
            Scratch scratch) {
        int[] shape = scratch.ints(4);
        shape[0] = rows;
        shape[1] = count;
        shape[2] = stride;
        shape[3] = termsStride;
        library.run(
                Kernel.ADD_ROWS,
                shape,
                sums,
                at,
                (rows - 1) * stride + count,
                terms,
                termsAt,
                (rows - 1) * termsStride + count,
                0,
                0);
    }

    @Override
    public void multiply(float[] values, int at, float[] factors, int factorsAt, int count) {
        library.run(Kernel.MULTIPLY, values, at, count, factors, factorsAt, count, 0, 0);
    }

    @Override
    public void scale(float[] values, int at, int count, float factor) {
        library.run(Kernel.SCALE, values, at, count, 0, factor);
    }

    @Override
    public void hadamard(float[] values, int at, int count, int block) {
        requireMultiple(count, block);
        requireMultiple(block, Integer.highestOneBit(block));
        library.run(Kernel.HADAMARD, values, at, count, block, 0);
    }

    @Override
    public float maximum(float[] values, int at, int count) {
        requireMultiple(count, STRIP_ROWS);
        return library.run(Kernel.MAXIMUM, values, at, count, 0, 0);
    }

    @Override
    public void exponentiate(float[] values, int at, int count, float shift, float[] totals, int totalsAt) {
        requireMultiple(count, STRIP_ROWS);
        library.run(Kernel.EXPONENTIATE, values, at, count, totals, totalsAt, STRIP_ROWS, 0, shift);
    }

    @Override
    public float toHalves(float[] values, int from, int count, float[] halves, int to) {
        return library.run(Kernel.TO_HALVES, halves, to, count, values, from, count, 0, 0);
    }

    @Override
    public void weigh(float[] scores, float[] sums, int at, int queries, int width) {
        library.run(Kernel.WEIGH, sums, at, queries * Tiles.STRIDE, scores, at, queries * Tiles.STRIDE, width, 0);
    }

    /** A kernel that takes whole runs would otherwise go past its range. */
    private static void requireMultiple(int count, int run) {
        if (count < 1 || run < 1 || count % run != 0) {
            throw new IllegalArgumentException(count + " values are not whole runs of " + run);
        }
    }
}
