package dev.pleat.bench;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class SamplesTest {
    @Test
    void aStalledRunDoesNotMoveTheMedian() {
        Samples samples = new Samples(64, List.of(ofMillis(8000), ofMillis(250), ofMillis(500)));
        assertThat(samples.rates()).containsExactly(8.0, 256.0, 128.0);
        assertThat(samples.tokensPerSecond()).hasValue(128);
        assertThat(samples.millis()).hasValue(500);
    }

    @Test
    void anEvenNumberOfRunsAveragesTheMiddleTwo() {
        Samples samples = new Samples(64, List.of(ofMillis(250), ofMillis(500)));
        assertThat(samples.tokensPerSecond()).hasValue(192);
        assertThat(samples.millis()).hasValue(375);
    }

    @Test
    void workThatWasLeftOutHasNoSpeed() {
        assertThat(new Samples(0, List.of()).tokensPerSecond()).isEmpty();
    }
}
