package dev.pleat.bench.jmh.paired;

import static dev.pleat.bench.jmh.paired.Medians.median;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.management.ThreadMXBean;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/**
 * Times each Vector API kernel at 128 bits beside itself at 256, in two JVMs that take turns. An argument is a pattern for
 * the kernels' names.
 */
public final class Widths {
    private static final int PAIRS = 9;
    private static final long BURST_NANOS = 15_000_000;
    private static final long WARM_UP_NANOS = 400_000_000;
    private static final long PATIENCE_NANOS = 4_000_000_000L;

    private Widths() {}

    /** What one call of a kernel took. */
    private record Timing(double nanos, long bytes) {}

    public static void main(String[] arguments) throws IOException {
        Pattern wanted = Pattern.compile(arguments.length > 0 ? arguments[0] : "");
        Process narrow = start(16);
        Process wide = start(32);
        System.out.println(
                "| Kernel | 256 bits (µs) | 128 bits (µs) | Speed at 128 | Bytes allocated |\n|---|--:|--:|--:|--:|");
        for (String name : KernelCases.all().keySet()) {
            if (!wanted.matcher(name).find()) {
                continue;
            }
            Timing[] narrows = new Timing[PAIRS + 1];
            Timing[] wides = new Timing[PAIRS + 1];
            for (int i = PAIRS; i >= 0; i--) { // the first pair warms up
                narrows[i] = ask(narrow, name);
                wides[i] = ask(wide, name);
            }
            System.out.printf(
                    Locale.ROOT,
                    "| %s | %.1f | %.1f | **%.0f%%** | %d |%n",
                    name,
                    median(PAIRS, i -> wides[i].nanos()) / 1000,
                    median(PAIRS, i -> narrows[i].nanos()) / 1000,
                    100 * median(PAIRS, i -> wides[i].nanos() / narrows[i].nanos()),
                    narrows[0].bytes() + wides[0].bytes());
        }
    }

    private static Process start(int vectorBytes) throws IOException {
        return new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "--add-modules=jdk.incubator.vector",
                        "-XX:MaxVectorSize=" + vectorBytes,
                        "-XX:+UseSerialGC",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Timer.class.getName())
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
    }

    private static Timing ask(Process timer, String name) {
        new PrintStream(timer.getOutputStream(), true, UTF_8).println(name);
        try {
            String[] reply = Objects.requireNonNull(timer.inputReader(UTF_8).readLine(), "A timer has died")
                    .split(" ", -1);
            return new Timing(Double.parseDouble(reply[0]), Long.parseLong(reply[1]));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Times the kernel that each line of its input names, first warming it if it is new. */
    public static final class Timer {
        private Timer() {}

        public static void main(String[] arguments) throws IOException {
            Map<String, Supplier<Runnable>> cases = KernelCases.all();
            Map<String, Runnable> warm = new HashMap<>();
            BufferedReader names = new BufferedReader(new InputStreamReader(System.in, UTF_8));
            for (String name = names.readLine(); name != null; name = names.readLine()) {
                Timing timing = burst(warm.computeIfAbsent(
                        name, key -> warm(Objects.requireNonNull(cases.get(key)).get())));
                System.out.println(timing.nanos() + " " + timing.bytes());
            }
        }

        private static Runnable warm(Runnable kernel) {
            long start = System.nanoTime();
            long patience = WARM_UP_NANOS;
            while (System.nanoTime() - start < patience) {
                patience = burst(kernel).bytes() > 0 ? PATIENCE_NANOS : WARM_UP_NANOS;
            }
            return kernel;
        }

        private static Timing burst(Runnable kernel) {
            ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
            long allocated = threads.getCurrentThreadAllocatedBytes();
            long start = System.nanoTime();
            int calls = 0;
            for (; calls == 0 || System.nanoTime() - start < BURST_NANOS; calls++) {
                kernel.run();
            }
            double nanos = (double) (System.nanoTime() - start) / calls;
            long bytes = (threads.getCurrentThreadAllocatedBytes() - allocated) / calls;
            return new Timing(nanos, bytes);
        }
    }
}
