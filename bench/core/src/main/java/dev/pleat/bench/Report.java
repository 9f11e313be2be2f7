package dev.pleat.bench;

import dev.pleat.bench.internal.timing.DecoderBenchmark;
import dev.pleat.runtime.LanguageModel;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A benchmark's figures as {@code pleat bench --json} prints them, wherever it ran. What was not measured is null.
 *
 * @param sustainedSlowDown how many times as long decoding took at the end of the sustained run as at its start
 */
public record Report(
        @Nullable Double prefillTokensPerSecond,
        @Nullable Double decodeTokensPerSecond,
        @Nullable Double firstTokenMillis,
        long weightBytes,
        long cacheBytes,
        @Nullable Long peakRssBytes,
        String backend,
        int threads,
        List<Double> prefillSamples,
        List<Double> decodeSamples,
        double loadMillis,
        @Nullable Double tokenP50Millis,
        @Nullable Double tokenP95Millis,
        @Nullable Double tokenP99Millis,
        @Nullable Double sustainedSlowDown,
        String device,
        List<KernelCost> kernels) {
    /**
     * Loads a model, measures it on the calling thread and closes it. Nothing else should use the processor meanwhile.
     *
     * @throws java.util.concurrent.CancellationException if the thread is interrupted
     */
    public static Report measure(Supplier<LanguageModel> loader, Workload workload) {
        return DecoderBenchmark.run(loader, workload, System.nanoTime());
    }
}
