package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;

/** Runs the operations on {@link Streams}, a token to a task. */
@SuppressWarnings("NullAway.Init") // each operation sets the operands that it reads
final class StreamMixer {
    private final RowKernels kernels;
    private final Workers workers;
    private final ThreadPool.Task read = this::read;
    private final ThreadPool.Task write = this::write;
    private Streams streams;
    private CpuBuffer state;
    private CpuBuffer weights;

    /** What is read from the streams, or written to them. */
    private CpuBuffer single;

    StreamMixer(RowKernels kernels, Workers workers) {
        this.kernels = kernels;
        this.workers = workers;
    }

    static void weigh(CpuBuffer logits, Streams streams, CpuBuffer weights) {
        weights.reshapeLike(logits, streams.weights());
        float[] source = logits.values();
        float[] target = weights.values();
        int[] table = streams.table();
        for (int row = 0; row < logits.rows(); row++) {
            int from = logits.at(row);
            int to = weights.at(row);
            for (int i = 0; i < 2 * streams.count(); i++) {
                target[to++] = (float) ((i < streams.count() ? 1 : 2) / (1 + Math.exp(-source[from++])));
            }
            for (int at = 0; at < table.length; at += 2 + table[at] * table[at + 1]) {
                blend(source, from, table, at, target, to);
                from += table[at + 1];
                to += table[at] * table[at];
            }
        }
    }

    /** One factor's matrix: its permutations, weighted by a softmax. */
    private static void blend(float[] logits, int from, int[] table, int at, float[] matrix, int to) {
        int size = table[at];
        int permutations = table[at + 1];
        Arrays.fill(matrix, to, to + size * size, 0);
        for (int number = 0; number < permutations; number++) {
            double inverse = 0;
            for (int other = 0; other < permutations; other++) {
                inverse += Math.exp((double) logits[from + other] - logits[from + number]);
            }
            for (int place = 0; place < size; place++) {
                matrix[to + place * size + table[at + 2 + number * size + place]] += (float) (1 / inverse);
            }
        }
    }

    void read(Buffer state, Streams streams, Buffer weights, Buffer output) {
        output.reshapeLike(state, state.width() / streams.count());
        run(read, state, streams, weights, output);
    }

    void write(Buffer update, Streams streams, Buffer weights, Buffer state) {
        run(write, state, streams, weights, update);
    }

    private void run(ThreadPool.Task task, Buffer state, Streams streams, Buffer weights, Buffer single) {
        this.state = CpuBuffer.of(state);
        this.streams = streams;
        this.weights = CpuBuffer.of(weights);
        this.single = CpuBuffer.of(single);
        workers.run(state.rows(), (long) state.rows() * state.width(), task);
    }

    private void read(int row, int worker) {
        int width = single.width();
        float[] term = workers.scratch(worker).floats(width);
        Arrays.fill(single.values(), single.at(row), single.at(row) + width, 0);
        for (int i = 0; i < streams.count(); i++) {
            System.arraycopy(state.values(), state.at(row) + i * width, term, 0, width);
            addWeighted(single.values(), single.at(row), term, weights.at(row) + i);
        }
    }

    private void write(int row, int worker) {
        int width = single.width();
        // A term, and then the streams as they were.
        float[] spare = workers.scratch(worker).floats(width + state.width());
        int[] table = streams.table();
        int matrix = weights.at(row) + 2 * streams.count();
        for (int at = 0, apart = streams.count(); at < table.length; at += 2 + table[at] * table[at + 1]) {
            int size = table[at];
            apart /= size;
            System.arraycopy(state.values(), state.at(row), spare, width, state.width());
            Arrays.fill(state.values(), state.at(row), state.at(row) + state.width(), 0);
            for (int i = 0; i < streams.count(); i++) {
                int place = i / apart % size;
                for (int other = 0; other < size; other++) {
                    System.arraycopy(spare, (1 + i + (other - place) * apart) * width, spare, 0, width);
                    addWeighted(state.values(), state.at(row) + i * width, spare, matrix + place * size + other);
                }
            }
            matrix += size * size;
        }
        for (int i = 0; i < streams.count(); i++) {
            System.arraycopy(single.values(), single.at(row), spare, 0, width);
            addWeighted(state.values(), state.at(row) + i * width, spare, weights.at(row) + streams.count() + i);
        }
    }

    private void addWeighted(float[] sums, int at, float[] term, int weightAt) {
        kernels.scale(term, 0, single.width(), weights.values()[weightAt]);
        kernels.add(sums, at, term, 0, single.width());
    }
}
