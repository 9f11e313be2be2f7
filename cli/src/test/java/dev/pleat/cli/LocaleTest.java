package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LocaleTest extends CommandFixture {
    private static final String PORTABLE = "--backend=portable";

    /** Turkish has a decimal comma and a dotless i, and Egyptian Arabic has digits of its own. */
    @ParameterizedTest
    @ValueSource(strings = {"tr-TR", "ar-EG"})
    void flagsResultsAndErrorsAreTheSameInAnyLocale(String tag) throws IOException {
        Locale locale = Locale.forLanguageTag(tag);
        assertThat(String.format(locale, "%.1f", 0.5)).isNotEqualTo("0.5");
        List<Outcome> expected = outcomesIn(Locale.US);
        assertThat(expected).extracting(Outcome::status).containsExactly(0, 0, 0, 0, 1, 2);
        assertThat(outcomesIn(locale)).isEqualTo(expected);
    }

    private List<Outcome> outcomesIn(Locale locale) throws IOException {
        String text = file("text", "abcdefgh");
        Locale before = Locale.getDefault();
        Locale.setDefault(locale);
        try {
            return List.of(
                    pleat("run", model, "Hi", "--temperature", "1.5", "--seed", "1", "--max-tokens", "3", PORTABLE),
                    pleat("eval", model, "--text", text, "--reference", model, PORTABLE),
                    pleat("inspect", model, PORTABLE),
                    pleat("tokenize", model, "--file", text),
                    pleat("run", model, "I".repeat(2000), PORTABLE),
                    pleat("run", model, "Hi", "--temperature", "0,5"));
        } finally {
            Locale.setDefault(before);
        }
    }
}
