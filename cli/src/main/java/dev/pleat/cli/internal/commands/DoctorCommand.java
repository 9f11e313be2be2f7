package dev.pleat.cli.internal.commands;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.GsonBuilder;
import dev.pleat.bench.KernelProfile;
import dev.pleat.bench.internal.DeviceMain;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.kernels.GpuStatus;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import java.io.IOException;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Show the processor, the JVM, and which backends can run and why not.")
final class DoctorCommand extends Subcommand {
    record Status(String name, boolean available, String detail) {}

    record Result(
            String cpu,
            String system,
            int threads,
            String java,
            String jit,
            long maxHeapBytes,
            List<Status> backends,
            List<GpuStatus> gpus) {}

    @Option(
            names = "--profile",
            order = 1,
            paramLabel = "FILE",
            description = "Also measure the kernels' speeds, and save them as JSON.")
    Optional<Path> profile = Optional.empty();

    @Option(names = "--backend", order = 2, paramLabel = "NAME", description = "The one to profile. Default: auto.")
    Backend backend = Backend.AUTO;

    @Option(names = "--adb", order = 3, description = "Examine the Android device that adb reaches.")
    boolean adb;

    DoctorCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        if (!adb) {
            show(here(), " in " + System.getProperty("java.home"));
            save(() -> KernelProfile.measure(backend, LoadOptions.defaults().threads()));
            return;
        }
        try (Phone phone = Phone.connect(console)) {
            DeviceMain.Findings found = phone.run("doctor", Map.of(), DeviceMain.Findings.class);
            String system = "Android " + phone.property("ro.build.version.release") + " "
                    + phone.property("ro.product.cpu.abi");
            String cpu = (phone.property("ro.product.model") + " " + phone.property("ro.soc.model")).strip();
            show(
                    new Result(
                            cpu,
                            system,
                            found.threads(),
                            found.java(),
                            "ART",
                            found.maxHeapBytes(),
                            statuses(found.backends()),
                            found.gpus()),
                    "");
            save(() -> phone.run("profile", Map.of("backend", backend), KernelProfile.class));
        }
    }

    private static Result here() {
        return new Result(
                processor(),
                System.getProperty("os.name") + " " + System.getProperty("os.arch"),
                LoadOptions.defaults().threads(),
                System.getProperty("java.vendor") + " " + System.getProperty("java.version"),
                compiler(),
                Runtime.getRuntime().maxMemory(),
                statuses(Pleat.backends()),
                Pleat.gpus());
    }

    private static List<Status> statuses(List<BackendStatus> backends) {
        return backends.stream()
                .map(status -> new Status(status.backend().id(), status.available(), status.detail()))
                .toList();
    }

    /** The file is opened first, so that a bad path costs no wait, and appears only whole. */
    private void save(Supplier<KernelProfile> measuring) {
        if (profile.isEmpty()) {
            return;
        }
        try (PendingFile file = PendingFile.create(profile.get())) {
            console.note("Timing the kernels, which takes about half a minute. Run nothing else meanwhile.");
            String text = new GsonBuilder().setPrettyPrinting().create().toJson(measuring.get()) + "\n";
            Channels.newOutputStream(file.channel()).write(text.getBytes(UTF_8));
            file.commit();
        } catch (IOException e) {
            throw FileFailure.writing(profile.get().toString(), e);
        }
    }

    private void show(Result result, String javaHome) {
        if (json) {
            console.json(result);
            return;
        }
        Table machine = new Table()
                .row("Processor", result.cpu())
                .row("System", result.system())
                .row("Threads", Figures.whole(result.threads()))
                .row("Java", result.java() + javaHome)
                .row("JIT", result.jit())
                .row("Heap limit", Figures.megabytes(result.maxHeapBytes()));
        Table backends = new Table().row("Backend", "Runs", "");
        result.backends()
                .forEach(status -> backends.row(status.name(), status.available() ? "yes" : "no", status.detail()));
        Table gpus = new Table().row("--gpu", "Kind", "Memory", "");
        for (GpuStatus gpu : result.gpus()) {
            gpus.row(
                    Figures.whole(gpu.number()),
                    gpu.isGpu() ? "GPU" : "CPU",
                    Figures.megabytes(gpu.memoryBytes()) + (gpu.sharesMemory() ? ", shared" : ""),
                    gpu.name() + ": " + (gpu.obstacle() == null ? gpu.driver() : gpu.obstacle()));
        }
        console.print(machine + "\n" + backends + (result.gpus().isEmpty() ? "" : "\n" + gpus));
    }

    /** Only Linux names its processor without native code, and not on every architecture. */
    private static String processor() {
        String architecture = System.getProperty("os.arch");
        try (Stream<String> lines = Files.lines(Path.of("/proc/cpuinfo"))) {
            return lines.filter(line -> line.startsWith("model name"))
                    .map(line -> line.substring(line.indexOf(':') + 1).strip())
                    .findFirst()
                    .orElse(architecture);
        } catch (IOException _) {
            return architecture;
        }
    }

    private static String compiler() {
        CompilationMXBean compiler = ManagementFactory.getCompilationMXBean();
        return (compiler == null ? "none" : compiler.getName()) + " (" + System.getProperty("java.vm.info") + ")";
    }
}
