package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Real JVMs in which vector code would crawl get the portable kernels, and say why. */
class FallbackTest {
    private static final Pattern FMA = Pattern.compile("[.:]fma\\b");

    public static void main(String[] arguments) {
        for (int model = 0; model < 2; model++) {
            System.out.println(
                    "chosen: " + Devices.kernels(Backend.AUTO).backend().id());
        }
        try {
            Devices.kernels(Backend.VECTOR);
        } catch (PleatException e) {
            System.out.println("refused: " + e.getMessage());
        }
    }

    @ParameterizedTest
    @CsvSource({
        "-XX:TieredStopAtLevel=1, the optimizing compiler is off",
        "-Xint, the optimizing compiler is off",
        "-XX:-UseFMA, fused multiply-add"
    })
    void anOptionThatSlowsVectorsIsNamedOnce(String option, String cause) throws Exception {
        assertFallsBack(option, cause);
    }

    @Test
    @EnabledOnOs(architectures = {"amd64", "x86_64"})
    void aProcessorWithoutAvx2IsNamedOnce() throws Exception {
        assertFallsBack("-XX:UseAVX=1", "lacks AVX2");
    }

    private static void assertFallsBack(String option, String cause) throws Exception {
        List<String> lines = ChildJvm.run(FallbackTest.class, option).lines().toList();
        assertThat(lines)
                .filteredOn(line -> line.startsWith("chosen: "))
                .containsExactly("chosen: portable", "chosen: portable");
        for (String report : List.of("Using the portable kernels", "refused: ")) {
            assertThat(lines)
                    .filteredOn(line -> line.contains(report))
                    .singleElement()
                    .asString()
                    .contains(cause);
        }
    }

    /** Where the processor lacks the instruction, the JDK works each one out in {@code BigDecimal}. */
    @Test
    void onlyTheKernelsThatCheckForFusedMultiplyAddUseIt() throws IOException {
        assertThat(usersOfFma("../vector")).isNotEmpty();
        for (String module : List.of("../core", "../c", "../gpu", "../../runtime", "../../loader")) {
            assertThat(usersOfFma(module)).isEmpty();
        }
    }

    private static List<Path> usersOfFma(String module) throws IOException {
        List<Path> users = new ArrayList<>();
        try (Stream<Path> files = Files.walk(Path.of(module, "src/main/java"))) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                if (FMA.matcher(Files.readString(file)).find()) {
                    users.add(file);
                }
            }
        }
        return users;
    }
}
