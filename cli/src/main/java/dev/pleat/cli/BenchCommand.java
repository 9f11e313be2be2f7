package dev.pleat.cli;

import dev.pleat.bench.KernelCost;
import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Report;
import dev.pleat.bench.Reports;
import dev.pleat.bench.Workload;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import java.io.File;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = {
            "Measure speed and memory.",
            "Prefill and decode are defined as llama-bench defines them, on random tokens. Speeds are medians after"
                    + " a warm-up. An encoder or a network gets percentiles of its latency."
        })
final class BenchCommand extends ModelCommand {

    @Option(
            names = "-p",
            order = 1,
            paramLabel = "N",
            description = "Tokens to prefill, or 0 for none. Default: 512, or for an encoder 128.")
    Optional<Integer> prompt = Optional.empty();

    @Option(names = "-n", order = 2, paramLabel = "N", description = "Tokens to decode, or 0 for none. Default: 64.")
    int decodeTokens = 64;

    @Option(names = "--depth", order = 3, paramLabel = "N", description = "Tokens already in the cache. Default: 0.")
    int depth;

    @Option(
            names = "--repeat",
            order = 4,
            paramLabel = "N",
            description = "Timed runs of each. Default: 5, or for an encoder or a network 100.")
    Optional<Integer> repeats = Optional.empty();

    @Option(
            names = "--batch",
            order = 4,
            paramLabel = "N",
            description = "Texts or samples in each run of an encoder or a network. Default: 1.")
    int batch = 1;

    @Option(
            names = "--warm-up",
            order = 5,
            paramLabel = "SECONDS",
            description = "Start timing once speed has not risen for this long. Default: 3.")
    int warmUpSeconds = 3;

    @Option(
            names = "--sustain",
            order = 6,
            paramLabel = "SECONDS",
            description = "Then go on decoding for this long, and report the slow-down.")
    int sustainSeconds;

    @Option(
            names = "--adb",
            order = 7,
            description = "Measure on the Android device that adb reaches. It needs no app.")
    boolean adb;

    BenchCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        Workload workload = checked(() -> new Workload(
                promptTokens(),
                decodeTokens,
                depth,
                repeats.orElse(5),
                Duration.ofSeconds(warmUpSeconds),
                Duration.ofSeconds(sustainSeconds)));
        LatencyReport.Work work =
                checked(() -> new LatencyReport.Work(batch, prompt.orElse(0), repeats.orElse(100), workload.warmUp()));
        LoadOptions.Builder options = loadOptions();
        if (console.canDrawProgress()) {
            console.note("Timing, once the JIT has warmed up. Run nothing else meanwhile.");
        }
        Reports reports = adb
                ? onPhone(workload, work)
                : showingDownloads(options, shown -> Reports.measure(source, shown, workload, work));
        Report report = reports.language();
        LatencyReport latency = reports.latency();
        if (report != null) {
            if (batch > 1) {
                console.warn("--batch is for encoders and networks, so one sequence was timed.");
            }
            print(report, table(report), report.kernels());
        } else if (latency != null) {
            print(latency, table(latency), latency.kernels());
        }
    }

    private int promptTokens() {
        return prompt.orElse(512);
    }

    private void print(Record report, Table table, List<KernelCost> costs) {
        if (json) {
            console.json(report);
        } else {
            console.print(table + (costs.isEmpty() ? "" : "\n" + kernels(costs)));
        }
    }

    private static Table table(LatencyReport result) {
        Long peak = result.peakRssBytes();
        return new Table()
                .row("Load", Figures.decimal(result.loadMillis(), 0) + " ms")
                .row("Input", result.input())
                .row(
                        "Run p50, p95, p99",
                        DoubleStream.of(result.p50Millis(), result.p95Millis(), result.p99Millis())
                                .mapToObj(millis -> Figures.decimal(millis, 2))
                                .collect(Collectors.joining(", ", "", " ms")))
                .row("Weights", Figures.megabytes(result.weightBytes()))
                .row("Peak memory", peak == null ? "not reported by this system" : Figures.megabytes(peak))
                .row("Backend", result.backend())
                .row("Device", result.device())
                .row("Threads", Figures.whole(result.threads()));
    }

    private Reports onPhone(Workload workload, LatencyReport.Work work) {
        requireUsage(
                adapter.isEmpty() && dropList.isEmpty(),
                "--adb takes one file, so put the adapter or the drop list into it with pleat compress");
        if (!new File(source).isFile()) {
            throw new PleatException(source
                    + " is not a file. --adb takes a .pleat, .gguf or .onnx file, which pleat compress can make.");
        }
        Map<String, Object> values = new HashMap<>(Map.of(
                "prompt",
                promptTokens(),
                "decode",
                decodeTokens,
                "depth",
                depth,
                "repeats",
                workload.repeats(),
                "warm-up",
                warmUpSeconds,
                "sustain",
                sustainSeconds,
                "backend",
                backend,
                "verify",
                !noVerify));
        values.putAll(Map.of("batch", batch, "length", work.length(), "runs", work.runs()));
        threads.ifPresent(count -> values.put("threads", count));
        gpu.ifPresent(name -> values.put("gpu", name));
        gpuLayers.ifPresent(blocks -> values.put("gpu-layers", blocks));
        quantize.ifPresent(bits -> values.put("quantize", bits));
        cacheBits.ifPresent(bits -> values.put("cache-bits", bits));
        values.put("removed", removed);
        try (Phone phone = Phone.connect(console)) {
            values.put("model", phone.push(Path.of(source), "model"));
            return phone.run("bench", values, Reports.class);
        }
    }

    private Table table(Report result) {
        Table table = new Table().row("Load", Figures.decimal(result.loadMillis(), 0) + " ms");
        if (result.prefillTokensPerSecond() != null && result.firstTokenMillis() != null) {
            table.row("Prefill of " + promptTokens(), speed(result.prefillTokensPerSecond(), result.prefillSamples()))
                    .row("First token", Figures.decimal(result.firstTokenMillis(), 1) + " ms");
        }
        if (result.decodeTokensPerSecond() != null) {
            table.row("Decode of " + decodeTokens, speed(result.decodeTokensPerSecond(), result.decodeSamples()));
        }
        if (result.tokenP50Millis() != null && result.tokenP95Millis() != null && result.tokenP99Millis() != null) {
            table.row(
                    "Token p50, p95, p99",
                    Figures.decimal(result.tokenP50Millis(), 1) + ", " + Figures.decimal(result.tokenP95Millis(), 1)
                            + ", " + Figures.decimal(result.tokenP99Millis(), 1) + " ms");
        }
        if (result.sustainedSlowDown() != null) {
            table.row(
                    "After " + sustainSeconds + " s",
                    Figures.decimal(result.sustainedSlowDown(), 2) + " times as long a token");
        }
        Long peak = result.peakRssBytes();
        return table.row("Weights", Figures.megabytes(result.weightBytes()))
                .row("KV cache", Figures.megabytes(result.cacheBytes()))
                .row("Peak memory", peak == null ? "not reported by this system" : Figures.megabytes(peak))
                .row("Backend", result.backend())
                .row("Device", result.device())
                .row("Threads", Figures.whole(result.threads()));
    }

    private static Table kernels(List<KernelCost> costs) {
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
}
