package dev.pleat.cli.internal.commands;

import dev.pleat.bench.KernelCost;
import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Report;
import dev.pleat.bench.Workload;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import org.jspecify.annotations.Nullable;

/** What {@code pleat bench} found, for people to read. */
final class BenchTables {
    private BenchTables() {}

    static Table of(Report result, Workload workload) {
        Table table = new Table().row("Load", Figures.decimal(result.loadMillis(), 0) + " ms");
        if (result.prefillTokensPerSecond() != null && result.firstTokenMillis() != null) {
            table.row(
                            "Prefill of " + workload.promptTokens(),
                            speed(result.prefillTokensPerSecond(), result.prefillSamples()))
                    .row("First token", Figures.decimal(result.firstTokenMillis(), 1) + " ms");
        }
        if (result.decodeTokensPerSecond() != null) {
            table.row(
                    "Decode of " + workload.decodeTokens(),
                    speed(result.decodeTokensPerSecond(), result.decodeSamples()));
        }
        if (result.tokenP50Millis() != null && result.tokenP95Millis() != null && result.tokenP99Millis() != null) {
            table.row(
                    "Token p50, p95, p99",
                    percentiles(1, result.tokenP50Millis(), result.tokenP95Millis(), result.tokenP99Millis()));
        }
        if (result.sustainedSlowDown() != null) {
            table.row(
                    "After " + workload.sustain().toSeconds() + " s",
                    Figures.decimal(result.sustainedSlowDown(), 2) + " times as long a token");
        }
        return table.row("Weights", Figures.megabytes(result.weightBytes()))
                .row("KV cache", Figures.megabytes(result.cacheBytes()))
                .row("Peak memory", peak(result.peakRssBytes()))
                .row("Backend", result.backend())
                .row("Device", result.device())
                .row("Threads", Figures.whole(result.threads()));
    }

    static Table of(LatencyReport result) {
        return new Table()
                .row("Load", Figures.decimal(result.loadMillis(), 0) + " ms")
                .row("Input", result.input())
                .row("Run p50, p95, p99", percentiles(2, result.p50Millis(), result.p95Millis(), result.p99Millis()))
                .row("Weights", Figures.megabytes(result.weightBytes()))
                .row("Peak memory", peak(result.peakRssBytes()))
                .row("Backend", result.backend())
                .row("Device", result.device())
                .row("Threads", Figures.whole(result.threads()));
    }

    static Table kernels(List<KernelCost> costs) {
        Table table = new Table().row("Phase", "Kernel", "Launches", "Time", "Moved", "Bandwidth");
        for (KernelCost cost : costs) {
            table.row(
                    cost.phase(),
                    cost.kernel(),
                    Figures.whole(cost.launches()),
                    Figures.decimal(cost.millis(), 2) + " ms",
                    Figures.megabytes(cost.bytes()),
                    cost.millis() > 0 ? Figures.decimal(cost.bytes() / cost.millis() / 1e6, 2) + " GB/s" : "");
        }
        return table;
    }

    private static String speed(double median, List<Double> samples) {
        return Figures.decimal(median, 1) + " tokens/s (" + Figures.decimal(Collections.min(samples), 1) + " to "
                + Figures.decimal(Collections.max(samples), 1) + ")";
    }

    private static String percentiles(int places, double... millis) {
        return DoubleStream.of(millis)
                .mapToObj(each -> Figures.decimal(each, places))
                .collect(Collectors.joining(", ", "", " ms"));
    }

    private static String peak(@Nullable Long bytes) {
        return bytes == null ? "not reported by this system" : Figures.megabytes(bytes);
    }
}
