package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.Outcome.pleat;
import static dev.pleat.cli.ProcessTest.java;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.Gson;
import dev.pleat.bench.KernelCost;
import dev.pleat.bench.Report;
import dev.pleat.kernels.GpuStatus;
import dev.pleat.loader.Pleat;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whole commands on PoCL. Real models have two blocks, or nearly all with {@code -Dpleat.test.wholeModels}. */
class GpuBackendTest extends CommandFixture {
    private static final boolean WHOLE = Boolean.getBoolean("pleat.test.wholeModels");
    private static final String SMOLLM2 = System.getenv("PLEAT_TEST_SMOLLM2");
    private static final String DATA = System.getenv("PLEAT_TEST_DATA");

    /** The number of a processor that OpenCL offers. */
    private static String pocl() {
        GpuStatus found =
                Pleat.gpus().stream().filter(gpu -> !gpu.isGpu()).findFirst().orElse(null);
        assumeTrue(found != null, "PoCL is not installed");
        return String.valueOf(found.number());
    }

    private static Outcome launch(String option, String... arguments) throws Exception {
        return Outcome.of(java(List.of("--add-modules=jdk.incubator.vector", "-Dpleat.gpu.cache=", option), arguments));
    }

    @Test
    void aNamedProcessorRunsAndIsCalledWhatItIs() {
        Outcome outcome = pleat("run", model, "Hi", "--backend", "gpu", "--gpu", pocl(), "--json");
        assertThat(outcome.string("text")).isEqualTo(ANSWER);
        assertThat(outcome.string("backend")).isEqualTo("gpu");
        assertThat(outcome.errors()).containsOnlyOnce("is a CPU and not a GPU");
        assertThat(pleat("doctor").text()).containsPattern(pocl() + " +CPU .*MB");
        pleat("run", model, "Hi", "--backend", "gpu", "--gpu", "Voodoo").failedWith(1, "no device is 'Voodoo'", "0 is");
    }

    @Test
    void whatCannotRunIsNamed() throws Exception {
        String absent = "-Dpleat.gpu.library=" + path("absent.so");
        Outcome.of(java(List.of(absent), "run", model, "Hi", "--backend", "gpu"))
                .failedWith(1, "absent.so cannot be loaded", "driver");
        assertThat(launch(absent, "doctor").text()).containsPattern("gpu +no .*absent.so");
        pleat("run", model, "Hi", "--backend", "vector", "--gpu-layers", "1").failedWith(1, "runs on the processor");
        pleat("compress", model, "-o", path("out.pleat"), "--recipe", "quantize(8)", "--backend", "gpu")
                .failedWith(1, "runs on the processor");
        pleat("run", model, "Hi", "--gpu-layers", "-1").failedWith(2, "GPU layers");
    }

    @Test
    void autoTakesNoProcessorForAGpuAndWarnsOnceOfAMissingDriver() throws Exception {
        assumeTrue(SMOLLM2 != null, "PLEAT_TEST_SMOLLM2 is not set");
        Outcome posing =
                launch("-Dpleat.gpu.library=", "run", SMOLLM2, "Hi", "--max-tokens", "1", "--gpu", pocl(), "--json");
        assertThat(posing.string("backend")).isEqualTo("vector");
        assertThat(posing.errors()).containsOnlyOnce("warning:").contains("is a CPU");
        Outcome missing = launch("-Dpleat.gpu.library=absent.so", "run", SMOLLM2, "Hi", "--max-tokens", "1", "--json");
        assertThat(missing.string("backend")).isEqualTo("vector");
        assertThat(missing.errors()).containsOnlyOnce("warning:").contains("absent.so");
    }

    @Test
    void benchGivesEachKernelsTimeAndBytes() {
        String[] bench = {
            "bench", model, "--backend", "gpu", "--gpu", pocl(), "-p", "4", "-n", "3", "--repeat", "1", "--warm-up", "0"
        };
        assertThat(pleat(bench).text()).contains("is a CPU and not a GPU", "GB/s", "multiply_prompt");
        Report report = new Gson().fromJson(pleat(with(bench, "--json")).text(), Report.class);
        assertThat(report.kernels()).allMatch(cost -> cost.launches() > 0 && cost.millis() > 0);
        long products = report.kernels().stream()
                .filter(cost -> cost.phase().equals("decode") && cost.kernel().startsWith("multiply_generated"))
                .mapToLong(KernelCost::bytes)
                .sum();
        assertThat(products)
                .as("three tokens read the weights three times")
                .isBetween(report.weightBytes() * 3 / 2, report.weightBytes() * 4);
    }

    @ParameterizedTest
    @ValueSource(strings = {"quantize(4)", "rotate svd(0.05) sparsegpt(2:4) quantize(8)"})
    void perplexityIsTheProcessorsThroughEitherBindingAndAnySplit(String recipe) throws Exception {
        assumeTrue(SMOLLM2 != null && DATA != null, "PLEAT_TEST_SMOLLM2 or PLEAT_TEST_DATA is not set");
        String gpu = pocl();
        Outcome built = Outcome.of(new ProcessBuilder("../kernels/gpu/build", path("bridge.so")));
        assumeFalse(built.errors().contains("need a C compiler"), built.errors());
        built.text();
        String cut = !WHOLE ? "drop-last(0.94) " : recipe.contains("svd") ? "drop-last(0.04) " : "";
        String[] compress = {"compress", SMOLLM2, "-o", path("m.pleat"), "--recipe", cut + recipe, "--json"};
        pleat(with(
                        compress,
                        "--evaluation",
                        file("few", "a b c d"),
                        "--calibration",
                        DATA + "/text/c4-sample.txt",
                        "--calibration-tokens",
                        WHOLE ? "4096" : "512"))
                .text();

        String[] eval = {
            "eval",
            path("m.pleat"),
            "--text",
            DATA + "/text/wikitext-2-test.txt",
            "--context",
            WHOLE ? "256" : "48",
            "--windows",
            "1",
            "--json"
        };
        double expected = pleat(with(eval, "--backend", "vector")).number("perplexity");
        for (String bridge : List.of("", path("bridge.so"))) {
            String binding = "-Dpleat.gpu.jni=" + bridge;
            // Between them, the two recipes try each binding with each split.
            for (String blocks :
                    WHOLE ? List.of("99", "15") : List.of(bridge.isEmpty() == recipe.contains("svd") ? "99" : "1")) {
                Outcome outcome = launch(binding, with(eval, "--backend", "gpu", "--gpu", gpu, "--gpu-layers", blocks));
                System.out.println(recipe + ", " + blocks + " blocks, " + binding + ": " + outcome.number("perplexity")
                        + " for " + expected);
                assertThat(outcome.number("perplexity")).isCloseTo(expected, withinPercentage(0.5));
                assertThat(outcome.errors()).contains(bridge.isEmpty() ? "through Panama" : "through JNI");
            }
        }
    }

    private static String[] with(String[] first, String... more) {
        List<String> all = new ArrayList<>(List.of(first));
        all.addAll(List.of(more));
        return all.toArray(String[]::new);
    }
}
