package dev.pleat.cli;

import dev.pleat.bench.Benchmark;
import dev.pleat.bench.Measurement;
import dev.pleat.bench.Workload;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.LanguageModel;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = {
            "Measure speed and memory.",
            "Prefill and decode are defined as llama-bench defines them, on random tokens. Speeds are medians after"
                    + " a warm-up."
        })
final class BenchCommand extends ModelCommand {
    record Result(
            @Nullable Double prefillTokensPerSecond,
            @Nullable Double decodeTokensPerSecond,
            @Nullable Double firstTokenMillis,
            long weightBytes,
            long cacheBytes,
            @Nullable Long peakRssBytes,
            String backend,
            int threads,
            List<Double> prefillSamples,
            List<Double> decodeSamples) {}

    @Option(names = "-p", order = 1, paramLabel = "N", description = "Tokens to prefill, or 0 for none. Default: 512.")
    int promptTokens = 512;

    @Option(names = "-n", order = 2, paramLabel = "N", description = "Tokens to decode, or 0 for none. Default: 64.")
    int decodeTokens = 64;

    @Option(names = "--depth", order = 3, paramLabel = "N", description = "Tokens already in the cache. Default: 0.")
    int depth;

    @Option(names = "--repeat", order = 4, paramLabel = "N", description = "Timed runs of each. Default: 5.")
    int repeats = 5;

    @Option(
            names = "--warm-up",
            order = 5,
            paramLabel = "SECONDS",
            description = "Start timing once speed has not risen for this long. Default: 3.")
    int warmUpSeconds = 3;

    BenchCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        Workload workload = checked(
                () -> new Workload(promptTokens, decodeTokens, depth, repeats, Duration.ofSeconds(warmUpSeconds)));
        LoadOptions.Builder options = loadOptions();
        try (LanguageModel model = load(source, options)) {
            if (console.canDrawProgress()) {
                console.note("Timing, once the JIT has warmed up. Run nothing else meanwhile.");
            }
            Measurement measured = Benchmark.run(model, workload);
            Result result = new Result(
                    orNull(measured.prefill().tokensPerSecond()),
                    orNull(measured.decode().tokensPerSecond()),
                    orNull(measured.prefill().millis()),
                    model.weightBytes(),
                    measured.cacheBytes(),
                    measured.peakResidentBytes().isPresent()
                            ? measured.peakResidentBytes().getAsLong()
                            : null,
                    model.backend().id(),
                    options.build().threads(),
                    measured.prefill().rates(),
                    measured.decode().rates());
            if (json) {
                console.json(result);
            } else {
                console.print(table(result).toString());
            }
        }
    }

    private Table table(Result result) {
        Table table = new Table();
        if (result.prefillTokensPerSecond() != null && result.firstTokenMillis() != null) {
            table.row("Prefill of " + promptTokens, speed(result.prefillTokensPerSecond(), result.prefillSamples()))
                    .row("First token", Figures.decimal(result.firstTokenMillis(), 1) + " ms");
        }
        if (result.decodeTokensPerSecond() != null) {
            table.row("Decode of " + decodeTokens, speed(result.decodeTokensPerSecond(), result.decodeSamples()));
        }
        Long peak = result.peakRssBytes();
        return table.row("Weights", Figures.megabytes(result.weightBytes()))
                .row("KV cache", Figures.megabytes(result.cacheBytes()))
                .row("Peak memory", peak == null ? "not reported by this system" : Figures.megabytes(peak))
                .row("Backend", result.backend())
                .row("Threads", Figures.whole(result.threads()));
    }

    private static String speed(double median, List<Double> samples) {
        return Figures.decimal(median, 1) + " tokens/s (" + Figures.decimal(Collections.min(samples), 1) + " to "
                + Figures.decimal(Collections.max(samples), 1) + ")";
    }

    private static @Nullable Double orNull(OptionalDouble value) {
        return value.isPresent() ? value.getAsDouble() : null;
    }
}
