package dev.pleat.cli.internal.commands;

import dev.pleat.bench.KernelCost;
import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Report;
import dev.pleat.bench.Workload;
import dev.pleat.bench.internal.DeviceMain;
import dev.pleat.bench.internal.timing.Reports;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import java.io.File;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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
                prompt.orElse(512),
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
            print(report, BenchTables.of(report, workload), report.kernels());
        } else if (latency != null) {
            print(latency, BenchTables.of(latency), latency.kernels());
        }
    }

    private void print(Record report, Table table, List<KernelCost> costs) {
        if (json) {
            console.json(report);
        } else {
            console.print(table + (costs.isEmpty() ? "" : "\n" + BenchTables.kernels(costs)));
        }
    }

    private Reports onPhone(Workload workload, LatencyReport.Work work) {
        requireUsage(
                adapter.isEmpty() && dropList.isEmpty(),
                "--adb takes one file, so put the adapter or the drop list into it with pleat compress");
        if (!new File(source).isFile()) {
            throw new PleatException(source
                    + " is not a file. --adb takes a .pleat, .gguf or .onnx file, which pleat compress can make.");
        }
        Map<String, Object> values = DeviceMain.pairsFor(workload, work);
        values.put("backend", backend);
        values.put("verify", !noVerify);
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
}
