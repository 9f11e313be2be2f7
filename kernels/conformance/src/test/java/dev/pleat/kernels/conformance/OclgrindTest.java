package dev.pleat.kernels.conformance;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Oclgrind stands in for the driver of another JVM, and prints each race, bad access and misuse of OpenCL. */
class OclgrindTest {
    private static final Path OCLGRIND = Path.of("/usr/lib/oclgrind/liboclgrind-rt.so");
    private static final String PACKAGE = "dev/pleat/kernels/gpu/internal";
    private static final Path SOURCES = Path.of("../gpu/src/main/resources", PACKAGE);

    /** Comes first on the class path. */
    @TempDir
    Path shadow;

    @Test
    void noKernelRacesOrStrays() throws IOException {
        List<String> lines =
                watch("products", "rows", "images", "attention").lines().toList();
        assertThat(lines).allMatch(line -> line.startsWith("ran "));
        List<String> kernels = new ArrayList<>();
        for (String file : List.of("products.cl", "rows.cl", "images.cl", "streams.cl", "attention.cl")) {
            Pattern.compile("KERNEL (\\w+)\\(")
                    .matcher(Files.readString(SOURCES.resolve(file)))
                    .results()
                    .forEach(match -> kernels.add(match.group(1)));
        }
        assertThat(lines.stream().map(line -> line.split(" ", -1)[1])).hasSameElementsAs(kernels);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            barrier(CLK_GLOBAL_MEM_FENCE); | ;                  | data race
            sources[COLUMN]                | sources[COLUMN + 1] | Invalid read
            """)
    void aBrokenKernelIsFound(String right, String wrong, String finding) throws IOException {
        String source = Files.readString(SOURCES.resolve("rows.cl"));
        assertThat(source).containsOnlyOnce(right);
        Files.writeString(
                Files.createDirectories(shadow.resolve(PACKAGE)).resolve("rows.cl"), source.replace(right, wrong));
        assertThat(watch("rows")).contains(finding);
    }

    private String watch(String... families) throws IOException {
        assumeTrue(Files.exists(OCLGRIND), "Oclgrind is not installed");
        ProcessBuilder builder = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-Dpleat.gpu.library=" + OCLGRIND,
                "-Dpleat.gpu.cache=",
                "-Dpleat.test.everyEncoding=" + Boolean.getBoolean("pleat.test.everyEncoding"),
                "-cp",
                shadow + File.pathSeparator + System.getProperty("java.class.path"),
                EveryKernel.class.getName());
        builder.command().addAll(List.of(families));
        builder.environment().keySet().removeIf(name -> name.matches(".*JAVA.*OPTIONS"));
        builder.environment().putAll(Map.of("OCLGRIND_DATA_RACES", "1", "OCLGRIND_CHECK_API", "1"));
        Process process = builder.redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.onExit().join().exitValue()).as(output).isZero();
        return output;
    }
}
