package dev.pleat.runtime.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.OptionalInt;
import java.util.Random;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class StopStringsTest {
    @Test
    void holdsBackOnlyWhatCouldBecomeAStopString() {
        StopStrings stops = new StopStrings(List.of("END"));
        assertThat(stops.accept("the E")).isEqualTo("the ");
        assertThat(stops.accept("N")).isEmpty();
        assertThat(stops.accept("E")).isEqualTo("EN");
        assertThat(stops.found()).isFalse();
        assertThat(stops.finish()).isEqualTo("E");
    }

    @Test
    void neverSplitsASurrogatePair() {
        StopStrings stops = new StopStrings(List.of("🌍!"));
        assertThat(stops.accept("🌎")).isEqualTo("🌎");
        assertThat(stops.accept("🌍")).isEmpty();
    }

    @Test
    void anySplittingEndsWhereASearchOfThePiecesSoFarWould() {
        Random random = new Random(1);
        for (int round = 0; round < 5000; round++) {
            List<String> strings = List.of(letters(random, 1 + random.nextInt(5)), letters(random, 3));
            StopStrings stops = new StopStrings(strings);
            StringBuilder written = new StringBuilder();
            StringBuilder emitted = new StringBuilder();
            OptionalInt cut = OptionalInt.empty();
            for (int piece = 0; piece < 6; piece++) {
                String text = letters(random, random.nextInt(4));
                emitted.append(stops.accept(text));
                if (cut.isEmpty()) {
                    written.append(text);
                    cut = strings.stream()
                            .mapToInt(written::indexOf)
                            .filter(at -> at >= 0)
                            .min();
                }
                assertThat(stops.found()).isEqualTo(cut.isPresent());
            }
            assertThat(emitted + stops.finish()).isEqualTo(written.substring(0, cut.orElse(written.length())));
        }
    }

    private static String letters(Random random, int count) {
        return random.ints(count, 'a', 'd').mapToObj(Character::toString).collect(Collectors.joining());
    }
}
