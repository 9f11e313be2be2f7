package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Runs the operations that slide a {@link Window} and keep its channels apart. */
@SuppressWarnings("NullAway.Init") // each operation sets the operands that it reads
final class Slider {
    private static final int ROWS_PER_TASK = 32;

    /** Fewer channels, such as an image's three, are copied sooner by a loop. */
    private static final int WORTH_A_CALL = 8;

    private final RowKernels kernels;
    private final Workers workers;
    private final ThreadPool.Task task = this::runRows;
    private CpuBuffer input;
    private CpuBuffer output;
    private Window window;

    // With neither a pooling nor weights, the taps are only gathered.
    private Window.@Nullable Pooling pooling;
    private float @Nullable [] weights;
    private float @Nullable [] bias;

    Slider(RowKernels kernels, Workers workers) {
        this.kernels = kernels;
        this.workers = workers;
    }

    void run(
            Buffer input,
            Window window,
            Window.@Nullable Pooling pooling,
            float @Nullable [] weights,
            float @Nullable [] bias,
            Buffer output) {
        this.input = CpuBuffer.of(input);
        this.output = CpuBuffer.of(output);
        this.window = window;
        this.pooling = pooling;
        this.weights = weights;
        this.bias = bias;
        window.shape(input, input.width() * (pooling == null && weights == null ? window.taps() : 1), output);
        workers.run(
                Sizes.divideUp(output.rows(), ROWS_PER_TASK),
                (long) output.rows() * window.taps() * input.width() / 4,
                task);
    }

    /** Lays the rows of some taps side by side, with zeros for padding. */
    private static void gather(CpuBuffer input, int[] sources, int taps, float[] patch, int at) {
        float[] values = input.values();
        int width = input.width();
        for (int tap = 0; tap < taps; tap++, at += width) {
            int from = input.at(sources[tap]);
            if (sources[tap] < 0) {
                Arrays.fill(patch, at, at + width, 0);
            } else if (width < WORTH_A_CALL) {
                for (int i = 0; i < width; i++) {
                    patch[at + i] = values[from + i];
                }
            } else {
                System.arraycopy(values, from, patch, at, width);
            }
        }
    }

    private void runRows(int number, int worker) {
        Scratch scratch = workers.scratch(worker);
        int[] sources = scratch.ints(window.taps());
        for (int row = number * ROWS_PER_TASK; row < Math.min(output.rows(), (number + 1) * ROWS_PER_TASK); row++) {
            window.sources(row, sources);
            if (weights != null) {
                weigh(sources, weights, scratch.floats(weights.length), output.at(row));
            } else if (pooling == null) {
                gather(input, sources, window.taps(), output.values(), output.at(row));
            } else if (pooling == Window.Pooling.MAX) {
                maximum(sources, scratch.sums, scratch.panel, output.at(row));
            } else {
                mean(sources, output.at(row));
            }
        }
    }

    /** Adds the taps by halves, so that a pixel takes few calls of the kernels. */
    private void weigh(int[] sources, float[] weights, float[] patch, int at) {
        int width = input.width();
        gather(input, sources, window.taps(), patch, 0);
        kernels.multiply(patch, 0, weights, 0, weights.length);
        for (int taps = window.taps(); taps > 1; taps -= taps / 2) {
            kernels.add(patch, 0, patch, (taps - taps / 2) * width, taps / 2 * width);
        }
        if (bias != null) {
            kernels.add(patch, 0, bias, 0, width);
        }
        System.arraycopy(patch, 0, output.values(), at, width);
    }

    /** The JIT vectorizes a loop over two arrays only if it has one index for both. */
    private void maximum(int[] sources, float[] largest, float[] next, int at) {
        for (int first = 0; first < input.width(); first += next.length) {
            int count = Math.min(next.length, input.width() - first);
            Arrays.fill(largest, 0, count, Float.NEGATIVE_INFINITY);
            for (int tap = 0; tap < window.taps(); tap++) {
                if (sources[tap] >= 0) {
                    System.arraycopy(input.values(), input.at(sources[tap]) + first, next, 0, count);
                    for (int i = 0; i < count; i++) {
                        largest[i] = Math.max(largest[i], next[i]);
                    }
                }
            }
            System.arraycopy(largest, 0, output.values(), at + first, count);
        }
    }

    private void mean(int[] sources, int at) {
        int count = 0;
        Arrays.fill(output.values(), at, at + input.width(), 0);
        for (int tap = 0; tap < window.taps(); tap++) {
            if (sources[tap] >= 0) {
                kernels.add(output.values(), at, input.values(), input.at(sources[tap]), input.width());
            }
            count += sources[tap] >= (pooling == Window.Pooling.MEAN ? 0 : Window.PADDING) ? 1 : 0;
        }
        kernels.scale(output.values(), at, input.width(), 1f / Math.max(1, count));
    }
}
