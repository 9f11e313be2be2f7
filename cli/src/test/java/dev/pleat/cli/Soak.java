package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.TextEncoder;
import java.io.File;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.management.JMException;
import javax.management.ObjectName;

/**
 * Loads, runs and closes tiny models on one backend, in a JVM of its own: there a crash is only a failure, and nothing
 * else holds files, threads or memory.
 */
final class Soak {
    private static final Path FILES = Path.of("../loader/src/test/resources/dev/pleat/loader/internal/pleatfile");
    /** A model is run in one of so many cycles, since a run in a young JVM takes several times as long as a load. */
    private static final int CYCLES_PER_RUN = 7;

    private static final int SLACK_BYTES = 4096;
    private static final Pattern OUTSIDE_THE_HEAP = Pattern.compile("Other \\(reserved=(\\d+)");
    private static final GenerationOptions BRIEF =
            GenerationOptions.builder().temperature(0).maxTokens(2).build();

    private final LoadOptions options;
    private final int cycles;

    /** A model of any kind, with a piece of work for it. */
    private record Loaded(Runnable close, Supplier<Object> run) {}

    private record Held(long files, long mappings, int threads, long nativeBytes) {}

    private Soak(Backend backend, int cycles) {
        this.cycles = cycles;
        options = LoadOptions.builder().backend(backend).threads(2).build();
    }

    /** Runs {@link #main} with these options for its JVM, and checks that it got to its end. */
    static void check(Backend backend, int cycles, String... options) throws Exception {
        List<String> all = new ArrayList<>(List.of(options));
        all.addAll(List.of("-XX:NativeMemoryTracking=summary", "-XX:+UseSerialGC"));
        ProcessBuilder command = ProcessTest.java(all, backend.name(), Integer.toString(cycles));
        Collections.replaceAll(command.command(), Main.class.getName(), Soak.class.getName());
        assertThat(Outcome.of(command).text()).isEqualTo("exiting in the middle of a run\n");
    }

    public static void main(String[] arguments) throws Exception {
        Soak soak = new Soak(Backend.valueOf(arguments[0]), Integer.parseInt(arguments[1]));
        List<Supplier<Loaded>> kinds = List.of(soak::decoder, soak::encoder, soak::network);
        soak.loadingAndClosingLeaksNothing(kinds);
        soak.repeatedCallsLeakNothing(soak.encoder());
        for (int round = 0; round < 6; round++) {
            closingDuringARunIsAClearError(kinds.get(round % kinds.size()).get());
        }
        keepBusy(soak.decoder());
        System.out.println("exiting in the middle of a run");
        System.exit(0);
    }

    private Loaded decoder() {
        LanguageModel model = Pleat.languageModel(FILES.resolve("sizes.pleat"), options);
        return new Loaded(
                model::close, () -> model.complete(new int[] {3, 1, 4}, BRIEF).tokens());
    }

    private Loaded encoder() {
        TextEncoder encoder = Pleat.textEncoder(FILES.resolve("encoder-mean.pleat"), options);
        return new Loaded(encoder::close, () -> encoder.embed("a b"));
    }

    private Loaded network() {
        Network network = Pleat.network(FILES.resolve("network-pictures.pleat"), options);
        return new Loaded(
                network::close,
                () -> network.run(network.image(new int[49], 7, 7)).floats());
    }

    /** Closed models stay reachable, so that the collector cannot release a handle that closing did not. */
    private void loadingAndClosingLeaksNothing(List<Supplier<Loaded>> kinds) throws Exception {
        List<Loaded> closed = new ArrayList<>();
        List<Object> results = new ArrayList<>();
        for (Supplier<Loaded> kind : kinds) {
            Loaded model = kind.get();
            results.add(model.run().get());
            model.close().run();
        }
        System.gc();
        Held before = held();
        for (int cycle = 0; cycle < cycles; cycle++) {
            Loaded model = kinds.get(cycle % kinds.size()).get();
            if (cycle % CYCLES_PER_RUN == 0) {
                assertThat(model.run().get()).isEqualTo(results.get(cycle % kinds.size()));
            }
            model.close().run();
            closed.add(model);
        }
        assertNoMoreHandlesThan(before);
        assertThatThrownBy(closed.getFirst().run()::get).hasMessageContaining("closed");
        closed.clear();
        assertNativeBytesFallBelow(before.nativeBytes() + SLACK_BYTES);
    }

    private void repeatedCallsLeakNothing(Loaded model) throws Exception {
        Object first = model.run().get();
        Held before = held();
        for (int call = 0; call < cycles / CYCLES_PER_RUN; call++) {
            assertThat(model.run().get()).isEqualTo(first);
        }
        assertNoMoreHandlesThan(before);
        assertNativeBytesFallBelow(before.nativeBytes() + SLACK_BYTES);

        // Both measures do see a model.
        model.close().run();
        assertThat(held().mappings()).isLessThan(before.mappings());
        assertNativeBytesFallBelow(before.nativeBytes());
    }

    private static void closingDuringARunIsAClearError(Loaded model) throws InterruptedException {
        List<FutureTask<?>> callers = keepBusy(model);
        model.close().run();
        assertThat(callers)
                .allSatisfy(caller -> assertThatThrownBy(caller::get)
                        .cause()
                        .isInstanceOf(PleatException.class)
                        .hasMessageContaining("closed"));
    }

    /** Starts threads that run the model until it fails, and returns once each has had a result. */
    private static List<FutureTask<?>> keepBusy(Loaded model) throws InterruptedException {
        List<FutureTask<?>> callers = new ArrayList<>();
        CountDownLatch started = new CountDownLatch(2);
        for (int i = 0; i < 2; i++) {
            FutureTask<?> caller = new FutureTask<>(() -> {
                try {
                    Object first = model.run().get();
                    started.countDown();
                    while (true) {
                        assertThat(model.run().get()).isEqualTo(first);
                    }
                } finally {
                    started.countDown();
                }
            });
            Thread.ofPlatform().daemon().start(caller);
            callers.add(caller);
        }
        started.await();
        return callers;
    }

    /** The JVM's own threads and files come and go, hence the slack. */
    private static void assertNoMoreHandlesThan(Held before) throws Exception {
        Held after = held();
        assertThat(after.files()).as("open files").isLessThanOrEqualTo(before.files() + 4);
        assertThat(after.mappings()).as("mappings").isEqualTo(before.mappings());
        assertThat(after.threads()).as("threads").isLessThanOrEqualTo(before.threads() + 4);
    }

    /** The GPU's binding passes arguments in direct buffers, which another thread frees after a collection. */
    private static void assertNativeBytesFallBelow(long limit) throws Exception {
        for (int attempt = 0; attempt < 200 && nativeBytes() >= limit; attempt++) {
            System.gc();
            Thread.sleep(10);
        }
        assertThat(nativeBytes()).as("bytes outside the heap").isLessThan(limit);
    }

    private static Held held() throws Exception {
        long mappings = Files.readAllLines(Path.of("/proc/self/maps")).stream()
                .filter(line -> line.endsWith(".pleat"))
                .count();
        return new Held(
                new File("/proc/self/fd").list().length,
                mappings,
                new File("/proc/self/task").list().length,
                nativeBytes());
    }

    private static long nativeBytes() throws JMException {
        String summary = (String) ManagementFactory.getPlatformMBeanServer()
                .invoke(
                        new ObjectName("com.sun.management:type=DiagnosticCommand"),
                        "vmNativeMemory",
                        new Object[] {new String[] {"summary", "scale=b"}},
                        new String[] {String[].class.getName()});
        assertThat(summary).contains("Java Heap");
        Matcher other = OUTSIDE_THE_HEAP.matcher(summary);
        return other.find() ? Long.parseLong(other.group(1)) : 0;
    }
}
