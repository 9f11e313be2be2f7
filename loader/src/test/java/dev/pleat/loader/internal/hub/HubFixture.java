package dev.pleat.loader.internal.hub;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.DownloadListener;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Filter;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.assertj.core.api.AbstractThrowableAssert;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** A stand-in hub with a small checkpoint, an empty cache, and a client that joins them. */
abstract class HubFixture {
    static final String MODEL = StandInHub.REPOSITORY;
    static final String WEIGHTS = "model.safetensors";
    static final String LISTING = "/revision/main";

    private static final Logger LOG = Logger.getLogger(Fetch.class.getName());

    final byte[] weights = randomBytes(300_000);
    final Map<String, String> environment = new HashMap<>();
    final List<String> warnings = new CopyOnWriteArrayList<>();
    DownloadListener listener = (file, bytes, totalBytes) -> {};
    StandInHub server;

    @TempDir
    Path home;

    @BeforeEach
    void startHub() throws IOException {
        server = new StandInHub();
        server.put("config.json", "hello\n");
        server.put("tokenizer.json", "{}");
        server.files.put(WEIGHTS, weights);
        environment.put("HF_HOME", home.toString());
        environment.put("HF_ENDPOINT", server.endpoint());
        Filter collect = record -> !warnings.add(record.getMessage());
        LOG.setFilter(collect);
    }

    @AfterEach
    void stopHub() {
        LOG.setFilter(null);
        server.close();
    }

    Path fetch(String reference) {
        return new Hub(environment, listener, 1).fetch(reference);
    }

    AbstractThrowableAssert<?, ?> assertRefused(String reference) {
        return Assertions.assertThatThrownBy(() -> fetch(reference)).isInstanceOf(PleatException.class);
    }

    void goOffline() {
        environment.put("HF_HUB_OFFLINE", "1");
    }

    Path repository() {
        return home.resolve("hub/models--owner--name");
    }

    Path snapshot() {
        return repository().resolve("snapshots").resolve(server.commit);
    }

    Path blob(String file) {
        return repository().resolve("blobs").resolve(server.etag(file));
    }

    Path partialWeights() throws IOException {
        return Files.createDirectories(repository().resolve("blobs"))
                .resolve(server.etag(WEIGHTS) + ".pleat.incomplete");
    }

    static List<String> filesIn(Path folder) throws IOException {
        try (Stream<Path> paths = Files.walk(folder)) {
            return paths.filter(path -> !Files.isDirectory(path))
                    .map(path -> folder.relativize(path).toString())
                    .toList();
        }
    }

    static byte[] randomBytes(int count) {
        byte[] bytes = new byte[count];
        new Random(count).nextBytes(bytes);
        return bytes;
    }
}
