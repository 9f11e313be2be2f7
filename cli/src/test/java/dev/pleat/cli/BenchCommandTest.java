package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.List;
import org.junit.jupiter.api.Test;

class BenchCommandTest extends CommandFixture {
    @Test
    void reportsMediansAndMemory() {
        Outcome outcome = pleat("bench", model, "-p", "8", "-n", "2", "--repeat=3", "--warm-up=0", "--json");
        for (String phase : List.of("prefill", "decode")) {
            List<Double> samples = outcome.json().getAsJsonArray(phase + "Samples").asList().stream()
                    .map(sample -> sample.getAsDouble())
                    .sorted()
                    .toList();
            assertThat(samples).hasSize(3);
            assertThat(outcome.number(phase + "TokensPerSecond")).isPositive().isEqualTo(samples.get(1));
        }
        assertThat(outcome.number("firstTokenMillis"))
                .isCloseTo(8000 / outcome.number("prefillTokensPerSecond"), withinPercentage(1e-6));
        assertThat(outcome.number("weightBytes"))
                .isEqualTo(pleat("inspect", model, "--json").number("weightBytes"));
        assertThat(outcome.json().has("peakRssBytes")).isTrue();
        assertThat(outcome.string("backend")).isEqualTo("vector");
    }

    @Test
    void everyRunStartsAtTheDepth() {
        // The context is full at the end of each run, so one that started any later would fail.
        Outcome outcome = pleat("bench", model, "-p=2", "-n=2", "--depth=254", "--repeat=2", "--warm-up=0", "--json");
        int keysAndValues = 2 * AlphabetModel.CONTEXT * AlphabetModel.WIDTH * Short.BYTES;
        assertThat(outcome.number("cacheBytes")).isGreaterThanOrEqualTo(keysAndValues);
        pleat("bench", model, "-p=3", "-n=2", "--depth=254").failedWith(1, "257", "256");
    }

    @Test
    void eitherPhaseCanBeLeftOut() {
        assertThat(pleat("bench", model, "-p=0", "-n=2", "--warm-up=0").text())
                .contains("Decode of 2")
                .doesNotContain("Prefill");
        Outcome prefill = pleat("bench", model, "-p=2", "-n=0", "--warm-up=0", "--json");
        assertThat(prefill.json().get("decodeTokensPerSecond").isJsonNull()).isTrue();
    }
}
