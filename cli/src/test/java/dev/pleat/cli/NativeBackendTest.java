package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.Outcome.pleat;
import static dev.pleat.cli.ProcessTest.java;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.Backend;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Whole commands on the C kernels, each in a JVM that has been given their library. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "The C kernels are not built for Windows")
class NativeBackendTest extends CommandFixture {
    private static final String VECTOR_API = "--add-modules=jdk.incubator.vector";

    private static String library;

    @BeforeAll
    static void build(@TempDir Path shared) throws Exception {
        Path file = shared.resolve("a folder/libpleat.so");
        Outcome built = Outcome.of(new ProcessBuilder("../kernels/c/build", file.toString()));
        assumeFalse(built.errors().contains("need a C compiler"), built.errors());
        assertThat(built.status()).as(built.errors()).isZero();
        library = "-Dpleat.native.library=" + file;
    }

    @Test
    void autoTakesThemWithoutTheVectorApiAndWithoutAWarning() throws Exception {
        Outcome outcome = Outcome.of(java(List.of(library), "run", model, "Hi", "--json"));
        assertThat(outcome.string("backend")).isEqualTo("native");
        assertThat(outcome.string("text")).isEqualTo(ANSWER);
        assertThat(outcome.errors()).isEmpty();
        assertThat(Outcome.of(java(List.of(library), "doctor")).output())
                .containsPattern("native +yes .* through Panama");
    }

    @Test
    void fitTimesThemWhereItIsGivenNoProfile() throws Exception {
        Outcome outcome = Outcome.of(java(
                List.of(library),
                "fit",
                "../loader/src/test/resources/models/llama",
                "-o",
                path("out.pleat"),
                "--speedup",
                "0.001",
                "--calibration-tokens",
                "256",
                "--json"));
        assertThat(outcome.number("predictedTokensPerSecond")).isPositive();
        assertThat(Files.readString(folder.resolve("out.pleat.html"))).contains("predicted for native");
    }

    @Test
    @EnabledOnOs(value = OS.LINUX, disabledReason = "It counts what a process holds in /proc")
    void theyNeitherCrashNorLeak() throws Exception {
        Soak.check(Backend.NATIVE, 1000, "-XX:TieredStopAtLevel=1", library);
        Soak.check(Backend.NATIVE, 21, "-XX:TieredStopAtLevel=1", library, "-Dpleat.native.jni=true");
    }

    @Test
    void withoutTheirLibraryOrWithABadOneTheReasonIsGiven() throws Exception {
        pleat("run", model, "Hi", "--backend", "native").failedWith(1, "have not been built", "kernels/c/build");
        String bad = "-Dpleat.native.library=" + file("bad.so", "not a library");
        Outcome auto = Outcome.of(java(List.of(VECTOR_API, bad), "run", model, "Hi", "--json"));
        assertThat(auto.string("backend")).isEqualTo("vector");
        assertThat(auto.errors())
                .containsOnlyOnce("warning: Using the vector kernels")
                .contains("bad.so cannot be used");
        Outcome.of(java(List.of("-Dpleat.native.library=" + path("absent")), "run", model, "Hi", "--backend", "native"))
                .failedWith(1, "absent", "not a file");
        Outcome.of(java(List.of(library, "-Dpleat.native.instructions=sse"), "run", model, "Hi", "--backend", "native"))
                .failedWith(1, "is sse", "has only");
    }

    @Test
    void aDraftChangesNoAnswerOfARealModel() throws Exception {
        String smollm2 = System.getenv("PLEAT_TEST_SMOLLM2");
        assumeTrue(smollm2 != null, "PLEAT_TEST_SMOLLM2 is not set");
        String prompt =
                "The ferry leaves at nine, calls at two islands, and is back by dusk unless the wind rises. ".repeat(3);
        List<Outcome> outcomes = new ArrayList<>();
        for (String draft : List.of("none", "lookup")) {
            outcomes.add(Outcome.of(java(
                    List.of(library),
                    "run",
                    smollm2,
                    prompt,
                    "--raw",
                    "--quantize",
                    "4",
                    "--max-tokens",
                    "60",
                    "--temperature",
                    "0.5",
                    "--seed",
                    "1",
                    "--draft",
                    draft,
                    "--json")));
        }
        assertThat(outcomes.get(1).ids("tokens")).isEqualTo(outcomes.get(0).ids("tokens"));
        assertThat(outcomes.get(1).number("acceptedTokens")).isPositive();
    }

    /** Floats differ from the Vector API's only in their order, and integers by the rounding of activations. */
    @Test
    void aRealModelScoresAsItDoesOnTheVectorApi() throws Exception {
        String smollm2 = System.getenv("PLEAT_TEST_SMOLLM2");
        String data = System.getenv("PLEAT_TEST_DATA");
        assumeTrue(smollm2 != null && data != null, "PLEAT_TEST_SMOLLM2 or PLEAT_TEST_DATA is not set");
        String quantized = path("quantized.pleat");
        pleat(
                        "compress",
                        smollm2,
                        "-o",
                        quantized,
                        "--recipe",
                        "rotate quantize(4)",
                        "--evaluation",
                        file("few", "a b c d"),
                        "--json")
                .text();
        for (String source : List.of(smollm2, quantized)) {
            String[] eval = {
                "eval",
                source,
                "--text",
                data + "/text/wikitext-2-test.txt",
                "--context",
                "256",
                "--windows",
                "2",
                "--json"
            };
            assertThat(Outcome.of(java(List.of(library), eval)).number("perplexity"))
                    .isCloseTo(pleat(eval).number("perplexity"), withinPercentage(source.equals(smollm2) ? 0.01 : 1));
        }
    }
}
