package dev.pleat.loader.internal.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.internal.hub.StandInHub.Seen;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class HubDownloadTest extends HubFixture {
    @ParameterizedTest
    @EnumSource
    void partialFileResumesAndProgressStartsThere(StandInHub.Style style) throws IOException {
        server.style = style;
        Files.write(partialWeights(), Arrays.copyOf(weights, 1000));
        List<Long> progress = new ArrayList<>();
        listener = (file, bytes, totalBytes) -> {
            assertThat(file).isEqualTo(WEIGHTS);
            assertThat(totalBytes).isEqualTo(weights.length);
            progress.add(bytes);
        };

        assertThat(fetch(MODEL + ":" + WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).extracting(Seen::range).containsOnly("bytes=1000-");
        assertThat(progress).isSorted().startsWith(1000L).endsWith(300_000L).containsOnlyOnce(300_000L);
        assertThat(partialWeights()).doesNotExist();
    }

    @Test
    void serverThatIgnoresRangeStillGivesTheRightFile() throws IOException {
        server.ignoresRange = true;
        Files.write(partialWeights(), Arrays.copyOf(weights, 1000));

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {206, 416})
    void wrongOrRefusedRangeStartsOver(int status) throws IOException {
        Files.write(partialWeights(), Arrays.copyOf(weights, 1000));
        server.answer("GET", WEIGHTS, 1, StandInHub.status(status, "Content-Range", "bytes 10000-299999/300000"));

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).extracting(Seen::range).containsExactly("bytes=1000-", null);
    }

    @ParameterizedTest
    @ValueSource(ints = {1000, 300_000, 300_001})
    void damagedPartialFileStartsOver(int length) throws IOException {
        Files.write(partialWeights(), new byte[length]);
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    @Test
    void finishedPartialFileNeedsNoDownload() throws IOException {
        Files.write(partialWeights(), weights);
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS)).isEmpty();
    }

    @Test
    void droppedConnectionContinuesWhereItStopped() {
        server.drop(WEIGHTS, 2, 100_000);

        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS))
                .extracting(Seen::range)
                .containsExactly(null, "bytes=100000-", "bytes=200000-");
    }

    @Test
    void stalledConnectionIsRetried() {
        environment.put("HF_HUB_DOWNLOAD_TIMEOUT", "0.5");
        server.answer("GET", WEIGHTS, 1, exchange -> {
            exchange.sendResponseHeaders(200, weights.length);
            exchange.getResponseBody().flush();
            Retries.sleep(600_000);
        });
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    @Test
    void retriesEndAndKeepWhatArrived() throws IOException {
        server.drop(WEIGHTS, 100, 10);

        assertRefused(MODEL).hasMessageContainingAll("dropped", "owner/name:model.safetensors", "resume");
        assertThat(server.downloads(WEIGHTS)).hasSize(5);
        assertThat(partialWeights()).hasBinaryContent(Arrays.copyOf(weights, 50));
        assertThat(snapshot().resolve(WEIGHTS)).doesNotExist();
    }

    @Test
    void longDownloadOutlastsManyDropsUnlessEachStartsOver() {
        byte[] large = randomBytes(8 << 20);
        server.files.put(WEIGHTS, large);
        server.drop(WEIGHTS, 100, 1 << 20);

        server.ignoresRange = true;
        assertRefused(MODEL).hasMessageContaining("dropped");
        assertThat(server.downloads(WEIGHTS)).hasSize(5);
        server.ignoresRange = false;
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(large);
    }

    @Test
    void busyHubIsAskedAgain() {
        server.answer("GET", LISTING, 2, StandInHub.status(429));
        server.answer("HEAD", WEIGHTS, 2, StandInHub.status(502));
        server.answer("GET", WEIGHTS, 2, StandInHub.status(503));
        assertThat(fetch(MODEL).resolve(WEIGHTS)).hasBinaryContent(weights);
    }

    @ParameterizedTest
    @ValueSource(strings = {"config.json", WEIGHTS})
    void downloadWithOneWrongBitIsDiscarded(String file) throws IOException {
        byte[] damaged = server.files.get(file).clone();
        damaged[3] ^= 1;
        server.answer("GET", file, 1, StandInHub.body("application/octet-stream", damaged));

        assertRefused(MODEL + ":" + file).hasMessageContainingAll(file, "damaged", "discarded");
        assertThat(filesIn(repository())).isEmpty();
        assertThat(fetch(MODEL + ":" + file)).hasBinaryContent(server.files.get(file));
    }

    @Test
    void endlessBodyIsCutOffAndDiscarded() throws IOException {
        server.answer("GET", WEIGHTS, 1, exchange -> {
            exchange.sendResponseHeaders(200, 0);
            while (true) {
                exchange.getResponseBody().write(weights);
            }
        });

        assertRefused(MODEL + ":" + WEIGHTS).hasMessageContaining("damaged");
        assertThat(filesIn(repository())).isEmpty();
    }

    @Test
    void pageInPlaceOfWeightsIsNamedAndCostsNoProgress() throws IOException {
        Files.write(partialWeights(), Arrays.copyOf(weights, 1000));
        server.answer("GET", WEIGHTS, 1, StandInHub.body("text/html", "<html>Sign in</html>".getBytes(UTF_8)));

        assertRefused(MODEL).hasMessageContainingAll("HTML page", WEIGHTS);
        assertThat(partialWeights()).hasSize(1000);
    }

    @Test
    void interruptStopsTheDownloadAndTheNextFetchResumes() {
        listener = (file, bytes, totalBytes) -> {
            if (bytes > 0) {
                Thread.currentThread().interrupt();
            }
        };
        assertRefused(MODEL + ":" + WEIGHTS).hasMessageContaining("interrupted");
        assertThat(Thread.interrupted()).isTrue();

        listener = (file, bytes, totalBytes) -> {};
        assertThat(fetch(MODEL + ":" + WEIGHTS)).hasBinaryContent(weights);
        assertThat(server.downloads(WEIGHTS).get(1).range()).isNotNull();
    }

    @Test
    void fileThatTheDiskCannotHoldIsRefusedBeforeItStarts() {
        server.answer(
                "HEAD",
                WEIGHTS,
                1,
                StandInHub.status(302, "X-Linked-Etag", server.etag(WEIGHTS), "X-Linked-Size", "9".repeat(18)));

        assertRefused(MODEL).hasMessageContainingAll("disk is too full", WEIGHTS, "HF_HOME");
        assertThat(server.downloads(WEIGHTS)).isEmpty();
    }

    @Test
    void cacheThatCannotBeWrittenIsNamed() throws IOException {
        Files.writeString(home.resolve("hub"), "a file");
        assertRefused(MODEL).hasMessageContainingAll("cannot be cached in " + home.resolve("hub"), "HF_HOME");
    }
}
