package dev.pleat.cli;

import static dev.pleat.cli.Outcome.piping;
import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Text for a model is read exactly, so what an editor has added changes the result, and must be named. */
class EditorsMarksTest extends CommandFixture {
    private static final String CLEAN = "abcd\nefgh\n";

    @ParameterizedTest
    @CsvSource({"true, false, a byte order mark", "false, true, CRLF", "true, true, a byte order mark and CRLF"})
    void aMarkOrALineEndThatChangesThePerplexityIsNamed(boolean marked, boolean crlf, String cause) throws IOException {
        String text = (marked ? "\uFEFF" : "") + (crlf ? CLEAN.replace("\n", "\r\n") : CLEAN);
        Outcome clean = pleat("eval", model, "--text", file("clean.txt", CLEAN), "--json");
        Outcome untidy = pleat("eval", model, "--text", file("untidy.txt", text), "--json");
        assertThat(untidy.number("perplexity")).isNotEqualTo(clean.number("perplexity"));
        assertThat(clean.errors()).isEmpty();
        assertThat(untidy.errors()).hasLineCount(1).startsWith("warning: ").contains("untidy.txt", cause);
        assertThat(piping(text, "run", model, "-").errors()).contains("Standard input", cause);
    }
}
