package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Tiles;
import jdk.incubator.vector.FloatVector;

/** Keeps the sums of two vectors of rows and a few tokens in registers, while a panel's columns go by. */
final class VectorTiles implements Tiles {
    /** Twelve accumulators spill where there are only 16 vector registers. */
    private static final boolean MANY_REGISTERS =
            Species.BITS == 512 || System.getProperty("os.arch", "").equals("aarch64");

    @Override
    public void accumulate(float[] panel, int depth, float[] input, int inputAt, int tokens, float[] sums, int sumsAt) {
        int token = 0;
        for (; MANY_REGISTERS && tokens - token >= 5; token += 6) {
            if (tokens - token == 5 || tokens - token == 8) {
                break;
            }
            for (int row = 0; row < ROWS; row += 2 * LANES) {
                six(panel, row, depth, input, inputAt + token * STRIDE, sums, sumsAt + token * STRIDE + row);
            }
        }
        for (; token < tokens; token += 4) {
            int last = Math.min(3, tokens - token - 1) * STRIDE;
            for (int row = 0; row < ROWS; row += 2 * LANES) {
                four(panel, row, depth, input, inputAt + token * STRIDE, last, sums, sumsAt + token * STRIDE + row);
            }
        }
    }

    private static void six(float[] panel, int row, int depth, float[] input, int from, float[] sums, int at) {
        FloatVector a0 = FloatVector.fromArray(FLOATS, sums, at);
        FloatVector a1 = FloatVector.fromArray(FLOATS, sums, at + LANES);
        FloatVector b0 = FloatVector.fromArray(FLOATS, sums, at + STRIDE);
        FloatVector b1 = FloatVector.fromArray(FLOATS, sums, at + STRIDE + LANES);
        FloatVector c0 = FloatVector.fromArray(FLOATS, sums, at + 2 * STRIDE);
        FloatVector c1 = FloatVector.fromArray(FLOATS, sums, at + 2 * STRIDE + LANES);
        FloatVector d0 = FloatVector.fromArray(FLOATS, sums, at + 3 * STRIDE);
        FloatVector d1 = FloatVector.fromArray(FLOATS, sums, at + 3 * STRIDE + LANES);
        FloatVector e0 = FloatVector.fromArray(FLOATS, sums, at + 4 * STRIDE);
        FloatVector e1 = FloatVector.fromArray(FLOATS, sums, at + 4 * STRIDE + LANES);
        FloatVector f0 = FloatVector.fromArray(FLOATS, sums, at + 5 * STRIDE);
        FloatVector f1 = FloatVector.fromArray(FLOATS, sums, at + 5 * STRIDE + LANES);
        for (int k = 0; k < depth; k++) {
            FloatVector w0 = FloatVector.fromArray(FLOATS, panel, k * ROWS + row);
            FloatVector w1 = FloatVector.fromArray(FLOATS, panel, k * ROWS + row + LANES);
            FloatVector x = FloatVector.broadcast(FLOATS, input[from + k]);
            a0 = w0.fma(x, a0);
            a1 = w1.fma(x, a1);
            x = FloatVector.broadcast(FLOATS, input[from + k + STRIDE]);
            b0 = w0.fma(x, b0);
            b1 = w1.fma(x, b1);
            x = FloatVector.broadcast(FLOATS, input[from + k + 2 * STRIDE]);
            c0 = w0.fma(x, c0);
            c1 = w1.fma(x, c1);
            x = FloatVector.broadcast(FLOATS, input[from + k + 3 * STRIDE]);
            d0 = w0.fma(x, d0);
            d1 = w1.fma(x, d1);
            x = FloatVector.broadcast(FLOATS, input[from + k + 4 * STRIDE]);
            e0 = w0.fma(x, e0);
            e1 = w1.fma(x, e1);
            x = FloatVector.broadcast(FLOATS, input[from + k + 5 * STRIDE]);
            f0 = w0.fma(x, f0);
            f1 = w1.fma(x, f1);
        }
        a0.intoArray(sums, at);
        a1.intoArray(sums, at + LANES);
        b0.intoArray(sums, at + STRIDE);
        b1.intoArray(sums, at + STRIDE + LANES);
        c0.intoArray(sums, at + 2 * STRIDE);
        c1.intoArray(sums, at + 2 * STRIDE + LANES);
        d0.intoArray(sums, at + 3 * STRIDE);
        d1.intoArray(sums, at + 3 * STRIDE + LANES);
        e0.intoArray(sums, at + 4 * STRIDE);
        e1.intoArray(sums, at + 4 * STRIDE + LANES);
        f0.intoArray(sums, at + 5 * STRIDE);
        f1.intoArray(sums, at + 5 * STRIDE + LANES);
    }

    /** Up to four tokens, the last being {@code last} floats on. With fewer, that one is computed several times. */
    private static void four(
            float[] panel, int row, int depth, float[] input, int from, int last, float[] sums, int at) {
        int second = Math.min(STRIDE, last);
        int third = Math.min(2 * STRIDE, last);
        FloatVector a0 = FloatVector.fromArray(FLOATS, sums, at);
        FloatVector a1 = FloatVector.fromArray(FLOATS, sums, at + LANES);
        FloatVector b0 = FloatVector.fromArray(FLOATS, sums, at + second);
        FloatVector b1 = FloatVector.fromArray(FLOATS, sums, at + second + LANES);
        FloatVector c0 = FloatVector.fromArray(FLOATS, sums, at + third);
        FloatVector c1 = FloatVector.fromArray(FLOATS, sums, at + third + LANES);
        FloatVector d0 = FloatVector.fromArray(FLOATS, sums, at + last);
        FloatVector d1 = FloatVector.fromArray(FLOATS, sums, at + last + LANES);
        for (int k = 0; k < depth; k++) {
            FloatVector w0 = FloatVector.fromArray(FLOATS, panel, k * ROWS + row);
            FloatVector w1 = FloatVector.fromArray(FLOATS, panel, k * ROWS + row + LANES);
            FloatVector x = FloatVector.broadcast(FLOATS, input[from + k]);
            a0 = w0.fma(x, a0);
            a1 = w1.fma(x, a1);
            x = FloatVector.broadcast(FLOATS, input[from + second + k]);
            b0 = w0.fma(x, b0);
            b1 = w1.fma(x, b1);
            x = FloatVector.broadcast(FLOATS, input[from + third + k]);
            c0 = w0.fma(x, c0);
            c1 = w1.fma(x, c1);
            x = FloatVector.broadcast(FLOATS, input[from + last + k]);
            d0 = w0.fma(x, d0);
            d1 = w1.fma(x, d1);
        }
        a0.intoArray(sums, at);
        a1.intoArray(sums, at + LANES);
        b0.intoArray(sums, at + second);
        b1.intoArray(sums, at + second + LANES);
        c0.intoArray(sums, at + third);
        c1.intoArray(sums, at + third + LANES);
        d0.intoArray(sums, at + last);
        d1.intoArray(sums, at + last + LANES);
    }
}
