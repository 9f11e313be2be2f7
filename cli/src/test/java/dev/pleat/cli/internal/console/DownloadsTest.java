package dev.pleat.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import org.junit.jupiter.api.Test;

class DownloadsTest {
    @Test
    void aTerminalGetsABarThatEndsItsLine() {
        assertThat(shown(true)).contains("100%", "269/269 MB", "\r").endsWith("\n");
    }

    @Test
    void aLogGetsPlainLinesAndNoneForSmallFiles() {
        assertThat(shown(false))
                .startsWith("Downloading model.safetensors (269.0 MB)\n")
                .doesNotContain("\r", "config.json");
    }

    private static String shown(boolean terminal) {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        ByteArrayOutputStream errors = new ByteArrayOutputStream();
        try (Downloads downloads =
                new Downloads(new Console(InputStream.nullInputStream(), output, errors, _ -> terminal))) {
            downloads.progress("config.json", 800, 800);
            downloads.progress("model.safetensors", 100_000_000, 269_000_000);
            downloads.progress("model.safetensors", 269_000_000, 269_000_000);
        }
        assertThat(output.size()).isZero();
        return errors.toString(UTF_8);
    }
}
