package dev.pleat.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import com.google.gson.Strictness;
import dev.pleat.cli.internal.console.Console;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** What a command did, as a shell would see it. */
record Outcome(int status, String output, String errors) {
    private static final Gson STRICT =
            new GsonBuilder().setStrictness(Strictness.STRICT).create();

    static Outcome pleat(String... arguments) {
        return piping(new byte[0], arguments);
    }

    static Outcome piping(String input, String... arguments) {
        return piping(input.getBytes(UTF_8), arguments);
    }

    static Outcome piping(byte[] input, String... arguments) {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        ByteArrayOutputStream errors = new ByteArrayOutputStream();
        int status = Main.run(new Console(new ByteArrayInputStream(input), output, errors, _ -> false), arguments);
        return new Outcome(status, output.toString(UTF_8), errors.toString(UTF_8));
    }

    static Outcome of(ProcessBuilder command) throws IOException, InterruptedException {
        Path errors = Files.createTempFile("pleat", ".err");
        try {
            Process process = command.redirectError(errors.toFile()).start();
            process.getOutputStream().close();
            String output = new String(process.getInputStream().readAllBytes(), UTF_8);
            return new Outcome(process.waitFor(), output, Files.readString(errors));
        } finally {
            Files.delete(errors);
        }
    }

    /** Standard output, once the command is known to have succeeded. */
    String text() {
        assertThat(status).as(errors).isZero();
        return output;
    }

    JsonObject json() {
        return STRICT.fromJson(text(), JsonObject.class);
    }

    int[] ids(String key) {
        return STRICT.fromJson(json().get(key), int[].class);
    }

    double number(String key) {
        return json().get(key).getAsDouble();
    }

    String string(String key) {
        return json().get(key).getAsString();
    }

    void failedWith(int expectedStatus, String... words) {
        assertThat(errors).startsWith("error: ").hasLineCount(1).contains(words).doesNotContain("Exception");
        assertThat(status).isEqualTo(expectedStatus);
        assertThat(output).isEmpty();
    }
}
