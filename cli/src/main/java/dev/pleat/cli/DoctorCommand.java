package dev.pleat.cli;

import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import java.io.IOException;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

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
            List<Status> backends) {}

    DoctorCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        Result result = new Result(
                processor(),
                System.getProperty("os.name") + " " + System.getProperty("os.arch"),
                LoadOptions.defaults().threads(),
                System.getProperty("java.vendor") + " " + System.getProperty("java.version"),
                compiler(),
                Runtime.getRuntime().maxMemory(),
                Pleat.backends().stream()
                        .map(status -> new Status(status.backend().id(), status.available(), status.detail()))
                        .toList());
        if (json) {
            console.json(result);
            return;
        }
        Table machine = new Table()
                .row("Processor", result.cpu())
                .row("System", result.system())
                .row("Threads", Figures.whole(result.threads()))
                .row("Java", result.java() + " in " + System.getProperty("java.home"))
                .row("JIT", result.jit())
                .row("Heap limit", Figures.megabytes(result.maxHeapBytes()));
        Table backends = new Table().row("Backend", "Runs", "");
        result.backends()
                .forEach(status -> backends.row(status.name(), status.available() ? "yes" : "no", status.detail()));
        console.print(machine + "\n" + backends);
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
