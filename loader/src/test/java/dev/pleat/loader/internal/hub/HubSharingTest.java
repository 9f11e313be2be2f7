package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(120)
class HubSharingTest extends HubFixture {
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final List<Process> processes = new ArrayList<>();

    /** Fetches the weights, and pauses part of the way until its standard input closes. */
    static final class OtherProcess {
        public static void main(String[] arguments) {
            Hub hub = Hub.fromEnvironment(System.getenv(), (file, bytes, totalBytes) -> {
                if (bytes > 0) {
                    System.out.println("paused");
                    try {
                        System.in.readAllBytes();
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                }
            });
            hub.fetch(MODEL + ":" + WEIGHTS);
        }

        private OtherProcess() {}
    }

    @AfterEach
    void stopOthers() {
        threads.shutdownNow();
        processes.forEach(Process::destroyForcibly);
    }

    @ParameterizedTest
    @ValueSource(strings = {"0", "1"})
    void threadsShareOneDownload(String withoutLinks) throws Exception {
        environment.put("HF_HUB_DISABLE_SYMLINKS", withoutLinks);
        server.answer("GET", WEIGHTS, 1, exchange -> {
            awaitQuestionsAboutWeights(4);
            server.serve(exchange, weights, weights.length);
        });
        Callable<Path> fetch = () -> fetch(MODEL);

        for (Future<Path> folder : threads.invokeAll(List.of(fetch, fetch, fetch, fetch))) {
            assertThat(folder.get().resolve(WEIGHTS)).hasBinaryContent(weights);
        }
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
        assertThat(warnings).isEmpty();
    }

    @Test
    void processesShareOneDownload() throws Exception {
        Process other = startAndAwaitPause();
        Future<Path> folder = threads.submit(() -> fetch(MODEL));
        awaitQuestionsAboutWeights(2);
        // Time for a client that ignored the lock to show it. A right one passes however long this is.
        Retries.sleep(200);
        other.getOutputStream().close();

        assertThat(other.waitFor()).isZero();
        assertThat(folder.get().resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
    }

    @Test
    void killedProcessLeavesNoModelAndItsBytesAreKept() throws Exception {
        startAndAwaitPause().toHandle().destroyForcibly();
        assertThat(processes.get(0).waitFor()).isNotZero();
        assertThat(blob(WEIGHTS)).doesNotExist();
        assertThat(snapshot()).doesNotExist();

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS).get(1).range()).isNotNull();
    }

    private Process startAndAwaitPause() throws IOException {
        ProcessBuilder builder = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                System.getProperty("java.class.path"),
                OtherProcess.class.getName());
        builder.environment().clear();
        builder.environment().putAll(environment);
        Process process = builder.redirectErrorStream(true).start();
        processes.add(process);
        BufferedReader output = process.inputReader(UTF_8);
        assertThat(output.readLine()).isEqualTo("paused");
        return process;
    }

    // A client asks about a file just before it takes the lock.
    private void awaitQuestionsAboutWeights(int count) {
        while (server.requests.stream()
                        .filter(seen ->
                                seen.method().equals("HEAD") && seen.path().endsWith(WEIGHTS))
                        .count()
                < count) {
            Retries.sleep(5);
        }
    }
}
