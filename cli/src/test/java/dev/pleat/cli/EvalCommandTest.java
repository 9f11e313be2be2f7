package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.USUAL;
import static dev.pleat.cli.AlphabetModel.VOCABULARY;
import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.io.IOException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class EvalCommandTest extends CommandFixture {
    /** In windows of four: three expected tokens, three unexpected ones, three expected ones, and a remainder. */
    private String text;

    @BeforeEach
    void writeText() throws IOException {
        text = file("text", "abcd" + "zyxw" + "mnop" + "ab");
    }

    @Test
    void scoresEveryPositionButTheFirstOfEachWholeWindow() {
        Outcome all = pleat("eval", model, "--text", text, "--context", "4", "--json");
        assertThat(all.number("scoredTokens")).isEqualTo(9);
        assertThat(all.number("perplexity"))
                .isCloseTo(1 / Math.cbrt(Math.pow(USUAL.confidence(), 2) * USUAL.doubt()), withinPercentage(0.01));

        Outcome first = pleat("eval", model, "--text", text, "--context", "4", "--windows", "1", "--json");
        assertThat(first.number("scoredTokens")).isEqualTo(3);
        assertThat(first.number("perplexity")).isCloseTo(1 / USUAL.confidence(), withinPercentage(0.01));
    }

    @Test
    void divergenceRunsFromTheReferenceToTheModel() throws IOException {
        AlphabetModel unsure = new AlphabetModel(3, true);
        String reference = unsure.write(folder.resolve("unsure"));
        double kl = unsure.confidence() * Math.log(unsure.confidence() / USUAL.confidence())
                + (VOCABULARY - 1) * unsure.doubt() * Math.log(unsure.doubt() / USUAL.doubt());

        Outcome outcome = pleat("eval", model, "--text", text, "--context", "4", "--reference", reference, "--json");
        assertThat(outcome.number("kl")).isCloseTo(kl, withinPercentage(0.01));
        assertThat(outcome.number("top1Agreement")).isEqualTo(1);
    }

    @Test
    void quantizeLeavesTheReferenceAsStored() {
        Outcome outcome = pleat("eval", model, "--text", text, "--quantize", "2", "--reference", model, "--json");
        assertThat(outcome.number("referencePerplexity"))
                .isEqualTo(pleat("eval", model, "--text", text, "--json").number("perplexity"))
                .isNotEqualTo(outcome.number("perplexity"));
    }

    @Test
    void aShortTextIsOneWindowUnlessALongerOneIsAskedFor() {
        assertThat(pleat("eval", model, "--text", text).text()).contains("Perplexity", "1 of 14 tokens");
        pleat("eval", model, "--text", text, "--context", "15").failedWith(1, "14 tokens", "--context");
    }

    @Test
    void saysWhenTheTextRunsOutOfWindows() {
        Outcome outcome = pleat("eval", model, "--text", text, "--context", "4", "--windows", "5", "--json");
        assertThat(outcome.number("scoredTokens")).isEqualTo(9);
        assertThat(outcome.errors()).contains("only 3 of the 5");
    }
}
