package dev.pleat.compress.internal.measure;

import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Graph;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Program;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** Times graphs in turn. */
public final class Race {
    private static final double STEADY = 0.95;
    private static final long MOST_NANOS = 10_000_000_000L;

    private Race() {}

    /** Each one's best time, once so many rounds have improved on none, since the first run before kernels are compiled. */
    public static long[] fastestNanos(
            Machine machine, List<Graph> graphs, Map<String, Tensor> inputs, int steadyRounds) {
        List<Program> programs = graphs.stream().map(Program::new).toList();
        long[] best = new long[programs.size()];
        Arrays.fill(best, Long.MAX_VALUE);
        long begun = System.nanoTime();
        for (int steady = 0; steady < steadyRounds && System.nanoTime() - begun < MOST_NANOS; steady++) {
            for (int i = 0; i < best.length; i++) {
                long start = System.nanoTime();
                machine.run(programs.get(i), inputs);
                long nanos = Math.max(1, System.nanoTime() - start);
                steady = nanos < STEADY * best[i] ? -1 : steady;
                best[i] = Math.min(best[i], nanos);
            }
        }
        return best;
    }
}
