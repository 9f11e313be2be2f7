package dev.pleat.bench.internal.timing;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.stream.LongStream;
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
    void percentilesGoByNearestRank() {
        Samples samples = new Samples(1, List.of(ofMillis(50), ofMillis(15), ofMillis(40), ofMillis(20), ofMillis(35)));
        assertThat(samples.percentileMillis(0.3)).hasValue(20);
        assertThat(samples.percentileMillis(0.5)).hasValue(35);
        assertThat(samples.percentileMillis(0.99)).hasValue(50);
    }

    @Test
    void slowDownComparesTheLastQuarterWithTheFirst() {
        List<Duration> times = LongStream.of(10, 30, 99, 99, 99, 99, 40, 60)
                .mapToObj(Duration::ofMillis)
                .toList();
        assertThat(new Samples(1, times).slowDown()).hasValue(2.5);
        assertThat(new Samples(1, times.subList(0, 1)).slowDown()).isEmpty();
    }

    @Test
    void workThatWasLeftOutHasNoSpeed() {
        assertThat(new Samples(0, List.of()).tokensPerSecond()).isEmpty();
    }
}
