package dev.pleat.compress;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A compression whose process is killed, or whose writes fail halfway, with an earlier output in its way. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "It needs signals and ulimit")
class StoppedCompressionTest {
    private static final Path MODEL =
            Path.of("../loader/src/test/resources/dev/pleat/loader/internal/pleatfile/sizes.pleat");
    private static final String RECIPE = "quantize(8)";

    @TempDir
    Path folder;

    private Path source;
    private Path output;

    /** The process. With a third argument it stalls for good once its output is open and about to be written. */
    public static void main(String[] arguments) {
        Compression.of(arguments[0], RECIPE)
                .progressListener((stage, _, _) -> {
                    if (stage.equals("write") && arguments.length > 2) {
                        System.out.println("stalled");
                        while (true) {
                            LockSupport.park();
                        }
                    }
                })
                .writeTo(Path.of(arguments[1]));
    }

    @BeforeEach
    void writeFiles() throws IOException {
        source = Files.copy(MODEL, folder.resolve("source.pleat"));
        output = Files.writeString(folder.resolve("output.pleat"), "earlier");
    }

    private Process start(String limit, String... more) throws IOException {
        List<String> command = new ArrayList<>(List.of("bash", "-c", "ulimit -f " + limit + " && exec \"$@\"", "bash"));
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"));
        command.addAll(
                List.of("-cp", System.getProperty("java.class.path"), getClass().getName()));
        command.addAll(List.of(source.toString(), output.toString()));
        command.addAll(List.of(more));
        return new ProcessBuilder(command).redirectErrorStream(true).start();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aKilledRunLeavesNoModelAndTheNextOneWorks(boolean outright) throws Exception {
        Process process = start("hard", "stall");
        try {
            assertThat(process.inputReader(UTF_8).lines().anyMatch("stalled"::equals))
                    .isTrue();
            assertThat(others()).singleElement().asString().endsWith(".partial");
            if (!outright) {
                process.destroy();
                process.waitFor();
            }
        } finally {
            process.destroyForcibly().waitFor();
        }
        assertThat(others()).hasSize(outright ? 1 : 0);
        assertNothingIsLost();
    }

    /** A limit on the size of files fails a write in its middle, as a full disk does. */
    @Test
    void aWriteThatFindsNoRoomLeavesNothingAndNamesTheOutput() throws Exception {
        Process process = start("4");
        assertThat(new String(process.getInputStream().readAllBytes(), UTF_8))
                .contains("PleatException: Cannot write " + output);
        assertThat(process.waitFor()).isOne();
        assertThat(others()).isEmpty();
        assertNothingIsLost();
    }

    private List<String> others() {
        return Stream.of(folder.toFile().list())
                .filter(name -> !name.matches("(source|output)\\.pleat"))
                .toList();
    }

    private void assertNothingIsLost() {
        assertThat(output).hasContent("earlier");
        assertThat(source).hasSameBinaryContentAs(MODEL);
        Compression.of(source.toString(), RECIPE).writeTo(output);
        try (LanguageModel model = Pleat.languageModel(output)) {
            assertThat(model.layers()).anyMatch(layer -> layer.form().startsWith("int8"));
        }
    }
}
