package dev.pleat.bench.internal.timing;

import static java.time.Duration.ZERO;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

class WarmUpTest {
    private final WarmUp warmUp = new WarmUp(ofSeconds(3));

    @Test
    void endsOnceSpeedHasHeldForLongEnough() {
        assertThat(verdicts(9000, 1000, 1000, 990, 1100)).containsExactly(false, false, false, false, true);
    }

    @Test
    void aLateGainStartsTheWaitAgain() {
        assertThat(verdicts(2000, 2000, 1500, 1500, 1500)).containsExactly(false, false, false, false, true);
    }

    @Test
    void smallGainsAddUp() {
        assertThat(verdicts(2000, 1940, 1880, 1820, 1760)).containsOnly(false);
    }

    @Test
    void aGainInDecodeAloneCounts() {
        warmUp.isOverAfter(ofSeconds(5), ofMillis(900));
        assertThat(warmUp.isOverAfter(ofSeconds(5), ofMillis(300))).isFalse();
        assertThat(warmUp.isOverAfter(ofSeconds(5), ofMillis(300))).isTrue();
    }

    @Test
    void noPatienceMeansOneRound() {
        assertThat(new WarmUp(ZERO).isOverAfter(ofSeconds(1), ofSeconds(1))).isTrue();
    }

    private List<Boolean> verdicts(int... prefillMillis) {
        return Arrays.stream(prefillMillis)
                .mapToObj(millis -> warmUp.isOverAfter(ofMillis(millis), ZERO))
                .toList();
    }
}
