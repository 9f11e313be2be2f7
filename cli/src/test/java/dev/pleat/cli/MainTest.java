package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.cli.internal.console.Console;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MainTest extends CommandFixture {
    @ParameterizedTest
    @ValueSource(
            strings = {
                "run",
                "chat",
                "serve",
                "embed",
                "infer",
                "tokenize",
                "eval",
                "bench",
                "inspect",
                "compress",
                "fit",
                "export",
                "doctor"
            })
    void everyCommandIsListedAndHasHelp(String command) {
        assertThat(pleat("--help").text()).contains("\n  " + command + " ");
        assertThat(pleat(command, "--help").text())
                .startsWith("Usage: pleat " + command)
                .contains("--json");
    }

    @Test
    void noCommandIsWrongUsage() {
        Outcome outcome = pleat();
        assertThat(outcome.status()).isEqualTo(2);
        assertThat(outcome.errors()).startsWith("Usage: pleat");
    }

    @ParameterizedTest
    @CsvSource({
        "walk, no command walk",
        "run absent.gguf, PROMPT",
        "run absent.gguf Why not, needs quotes",
        "run absent.gguf Hi --fast, no option --fast",
        "run absent.gguf Hi --quantize 9, 2 to 8",
        "run absent.gguf Hi --threads 0, thread",
        "run absent.gguf Hi --backend tpu, tpu",
        "run absent.gguf Hi --temperature -1, Temperature",
        "run absent.gguf Hi --temperature NaN, Temperature",
        "run absent.gguf Hi --top-p 2, Top-p",
        "run absent.gguf Hi --max-tokens many, many",
        "run absent.gguf Hi --context 0, context",
        "run absent.gguf Hi --raw --system x, --raw",
        "run absent.gguf - --chat-template -, standard input",
        "tokenize absent.gguf, --file",
        "eval absent.gguf --text x --context 1, --context",
        "eval absent.gguf --text x --windows 0, --windows",
        "bench absent.gguf -p 0 -n 0, nothing to time",
        "bench absent.gguf --repeat 0, repeat",
        "compress absent.gguf -o x.pleat, --recipe"
    })
    void wrongUsageIsFoundBeforeAnythingIsLoaded(String line, String complaint) {
        pleat(line.split(" ")).failedWith(2, complaint, "--help");
    }

    @Test
    void aBadModelIsOneLineUnlessVerbose() throws IOException {
        String broken = file("broken.gguf", "GGUF");
        pleat("run", broken, "Hi", "--json").failedWith(1, "broken.gguf");
        assertThat(pleat("run", broken, "Hi", "--verbose").errors()).contains("\tat dev.pleat.");
    }

    @Test
    void doctorSaysWhyABackendIsOffAndNamingItIsAnError() {
        Map<String, Boolean> available = new HashMap<>();
        pleat("doctor", "--json").json().getAsJsonArray("backends").forEach(element -> {
            var backend = element.getAsJsonObject();
            assertThat(backend.get("detail").getAsString()).isNotBlank();
            available.put(
                    backend.get("name").getAsString(), backend.get("available").getAsBoolean());
        });
        assertThat(available)
                .containsEntry("vector", true)
                .containsEntry("portable", true)
                .containsKey("gpu");
        assertThat(pleat("doctor").text()).contains("Processor", "JIT", "portable");
    }

    @Test
    void aFullDiskIsAnError() {
        OutputStream full = new OutputStream() {
            @Override
            public void write(int value) throws IOException {
                throw new IOException("No space left on device");
            }
        };
        ByteArrayOutputStream errors = new ByteArrayOutputStream();
        Console console = new Console(InputStream.nullInputStream(), full, errors, _ -> false);
        assertThat(Main.run(console, "run", model, "Hi")).isEqualTo(1);
        assertThat(errors.toString(UTF_8)).hasLineCount(1).contains("No space left");
    }
}
