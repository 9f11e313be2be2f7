package dev.pleat.bench.internal;

import com.google.gson.GsonBuilder;
import dev.pleat.bench.KernelProfile;
import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.Workload;
import dev.pleat.bench.internal.timing.Reports;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.kernels.GpuStatus;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/**
 * What {@code --adb} runs on a phone, with no app around it. Its arguments are {@code bench}, {@code profile} or {@code
 * doctor} and then {@code name=value} pairs. Each line that it prints starts with its kind, since adb may mix in others.
 */
public final class DeviceMain {
    public static final String RESULT = "pleat-result: ";
    public static final String WARNING = "pleat-warning: ";
    public static final String ERROR = "pleat-error: ";

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** What {@code doctor} finds. */
    public record Findings(
            int threads, String java, long maxHeapBytes, List<BackendStatus> backends, List<GpuStatus> gpus) {}

    private final Map<String, String> values = new HashMap<>();

    private DeviceMain(String[] arguments) {
        for (int i = 1; i < arguments.length; i++) {
            int equals = arguments[i].indexOf('=');
            values.put(arguments[i].substring(0, equals), arguments[i].substring(equals + 1));
        }
    }

    @SuppressWarnings("CatchAndPrintStackTrace") // on ART an uncaught one goes only to the system's log
    public static void main(String[] arguments) {
        LOG.setUseParentHandlers(false);
        LOG.addHandler(new Warnings());
        int status = 1;
        try {
            Object result = new DeviceMain(arguments).run(arguments[0]);
            System.out.println(
                    RESULT + new GsonBuilder().serializeNulls().create().toJson(result));
            status = 0;
        } catch (PleatException e) {
            System.out.println(ERROR + e.getMessage());
        } catch (RuntimeException | Error e) {
            e.printStackTrace();
        }
        System.exit(status);
    }

    /** The pairs that have {@code bench} time this. It needs them all, and {@code model}. */
    public static Map<String, Object> pairsFor(Workload workload, LatencyReport.Work work) {
        Map<String, Object> pairs = new HashMap<>();
        pairs.put("prompt", workload.promptTokens());
        pairs.put("decode", workload.decodeTokens());
        pairs.put("depth", workload.depth());
        pairs.put("repeats", workload.repeats());
        pairs.put("warm-up", workload.warmUp().toMillis() / 1000);
        pairs.put("sustain", workload.sustain().toMillis() / 1000);
        pairs.put("batch", work.batch());
        pairs.put("length", work.length());
        pairs.put("runs", work.runs());
        return pairs;
    }

    private Object run(String command) {
        LoadOptions options = options();
        if (command.equals("bench")) {
            Workload workload = new Workload(
                    number("prompt"),
                    number("decode"),
                    number("depth"),
                    number("repeats"),
                    Duration.ofSeconds(number("warm-up")),
                    Duration.ofSeconds(number("sustain")));
            return Reports.measure(
                    text("model"),
                    options,
                    workload,
                    new LatencyReport.Work(number("batch"), number("length"), number("runs"), workload.warmUp()));
        } else if (command.equals("profile")) {
            return KernelProfile.measure(options.backend(), options.threads());
        }
        String java = System.getProperty("java.vm.name") + " " + System.getProperty("java.vm.version");
        return new Findings(options.threads(), java, Runtime.getRuntime().maxMemory(), Pleat.backends(), Pleat.gpus());
    }

    private LoadOptions options() {
        LoadOptions.Builder options = LoadOptions.builder();
        for (Map.Entry<String, String> entry : values.entrySet()) {
            switch (entry.getKey()) {
                case "backend" -> options.backend(Backend.valueOf(entry.getValue()));
                case "threads" -> options.threads(number("threads"));
                case "gpu" -> options.gpu(entry.getValue());
                case "gpu-layers" -> options.gpuLayers(number("gpu-layers"));
                case "quantize" -> options.quantize(number("quantize"));
                case "cache-bits" -> options.cacheBits(number("cache-bits"));
                case "removed" -> options.removed(Double.parseDouble(entry.getValue()));
                case "verify" -> options.verifyChecksums(Boolean.parseBoolean(entry.getValue()));
                default -> {}
            }
        }
        return options.build();
    }

    private String text(String name) {
        return Objects.requireNonNull(values.get(name), name);
    }

    private int number(String name) {
        return Integer.parseInt(text(name));
    }

    private static final class Warnings extends Handler {
        @Override
        public void publish(LogRecord record) {
            System.out.println(WARNING + record.getMessage());
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
    }
}
