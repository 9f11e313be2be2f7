package dev.pleat.bench;

import dev.pleat.bench.internal.timing.LatencyBenchmark;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.TextEncoder;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * How long an encoder or a network takes, as {@code pleat bench --json} prints it, wherever it ran. Times are for a batch.
 *
 * @param input what was timed, for people to read
 * @param kernels for one more run, the costliest first; only a GPU has them
 */
public record LatencyReport(
        double p50Millis,
        double p95Millis,
        double p99Millis,
        int runs,
        String input,
        long weightBytes,
        @Nullable Long peakRssBytes,
        String backend,
        int threads,
        double loadMillis,
        String device,
        List<KernelCost> kernels) {
    /**
     * What to time.
     *
     * @param length the tokens of each text, or a network's open axes after the batch; 0 for the usual
     * @param warmUp how long speed must have stopped rising before timing starts
     */
    public record Work(int batch, int length, int runs, Duration warmUp) {
        public Work {
            if (batch < 1 || runs < 1 || length < 0 || warmUp.isNegative()) {
                throw new IllegalArgumentException(
                        "The batch and the repeats must be at least 1, and nothing may be negative.");
            }
        }
    }

    /** Loads an encoder, times it on random tokens, and closes it. */
    public static LatencyReport ofEncoder(Supplier<TextEncoder> loader, Work work) {
        return LatencyBenchmark.ofEncoder(loader, work, System.nanoTime());
    }

    /** The same for a network, on random inputs. */
    public static LatencyReport ofNetwork(Supplier<Network> loader, Work work) {
        return LatencyBenchmark.ofNetwork(loader, work);
    }
}
