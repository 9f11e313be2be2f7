package dev.pleat.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import dev.pleat.cli.internal.console.Console;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.net.URI;
import java.nio.channels.Channels;
import java.nio.channels.Pipe;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** {@code pleat serve} on a thread of this JVM. Closing it checks that it ends well, and warned only of texts that it was told to cut. */
final class Served implements AutoCloseable {
    final Wire wire;

    private final ByteArrayOutputStream errors = new ByteArrayOutputStream();
    private final CompletableFuture<Integer> status = new CompletableFuture<>();
    private final Thread thread;

    Served(String... arguments) throws IOException {
        Pipe output = Pipe.open();
        Console console =
                new Console(InputStream.nullInputStream(), Channels.newOutputStream(output.sink()), errors, _ -> false);
        thread = Thread.ofPlatform().start(() -> {
            status.complete(Main.run(console, command(arguments)));
            console.outputWriter().close();
        });
        try (InputStream announcement = Channels.newInputStream(output.source())) {
            wire = listenTo(announcement);
        } catch (AssertionError silent) {
            throw new AssertionError(errors.toString(UTF_8), silent);
        }
    }

    static String[] command(String... arguments) {
        return Stream.concat(
                        Stream.of("serve", "--port=0", "--json", "--no-warm-up", "--threads=1"), Stream.of(arguments))
                .toArray(String[]::new);
    }

    static Wire listenTo(InputStream announcement) throws IOException {
        String line = new BufferedReader(new InputStreamReader(announcement, UTF_8)).readLine();
        assertThat(line).as("the server's announcement").isNotNull();
        return new Wire(URI.create(
                JsonParser.parseString(line).getAsJsonObject().get("url").getAsString()));
    }

    @Override
    public void close() {
        thread.interrupt();
        assertThat(status.join()).as(() -> errors.toString(UTF_8)).isZero();
        assertThat(errors.toString(UTF_8).lines())
                .noneMatch(line -> line.startsWith("warning:") && !line.contains("Split long texts"));
    }
}
