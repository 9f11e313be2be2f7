package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.AlphabetModel.BEGIN;
import static dev.pleat.cli.AlphabetModel.END;
import static dev.pleat.cli.AlphabetModel.bytesOf;
import static dev.pleat.cli.Outcome.piping;
import static dev.pleat.cli.Outcome.pleat;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.cli.internal.console.Console;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RunCommandTest extends CommandFixture {
    @Test
    void printsTheAnswerAndNothingElse() {
        assertThat(pleat("run", model, "Hello")).isEqualTo(new Outcome(0, ANSWER + "\n", ""));
    }

    @Test
    void jsonHoldsTheTextAndBothListsOfIds() {
        Outcome outcome = pleat("run", model, "Hé", "--system", "Be brief", "--json");
        assertThat(outcome.string("text")).isEqualTo(ANSWER);
        assertThat(outcome.ids("promptTokens")).isEqualTo(bytesOf("system=Be brief;user=Hé;>"));
        assertThat(outcome.ids("tokens")).startsWith(bytesOf(ANSWER)).endsWith(0xA9, END);
        assertThat(outcome.string("finishReason")).isEqualTo("stop");
        assertThat(outcome.string("backend")).isEqualTo("vector");
    }

    @Test
    void rawSkipsTheTemplateAndMaxTokensEndsTheAnswer() {
        Outcome outcome = pleat("run", model, "klm", "--raw", "--max-tokens", "3", "--backend", "portable", "--json");
        assertThat(outcome.ids("promptTokens")).containsExactly(BEGIN, 'k', 'l', 'm');
        assertThat(outcome.string("text")).isEqualTo("nop");
        assertThat(outcome.string("finishReason")).isEqualTo("length");
        assertThat(outcome.string("backend")).isEqualTo("portable");
        assertThat(outcome.errors()).isEmpty();
    }

    @Test
    void everyKindOfDraftGivesTheSameAnswer() throws IOException {
        for (String draft : List.of("lookup", model, "skip:" + file("drops", "attn+mlp"))) {
            Outcome outcome = pleat("run", model, AlphabetModel.RECITAL, "--draft", draft, "--json");
            assertThat(outcome.string("text")).isEqualTo(ANSWER);
            assertThat(outcome.number("acceptedTokens"))
                    .isPositive()
                    .isLessThanOrEqualTo(outcome.number("draftedTokens"));
        }
        assertThat(pleat("run", model, "Hi", "--draft", "lookup", "--verbose").errors())
                .contains("drafted tokens");
    }

    @Test
    void theLaunchersRehearsalRunsToAnAnswer() throws IOException {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        Console console = new Console(InputStream.nullInputStream(), output, output, _ -> false);
        assertThat(Rehearsal.run(console, folder, "auto")).as("%s", output).isZero();
        assertThat(output.toString(UTF_8)).matches("[a-z]{3,6}\n");
    }

    @Test
    void aDraftThatCannotBeIsRefused() throws IOException {
        pleat("run", model, "Hi", "--draft", "skip:1.5").failedWith(2, "less than 1", "1.5");
        pleat("run", model, "Hi", "--draft", "skip:").failedWith(2, "a ratio or a drop list");
        pleat("run", model, "Hi", "--draft", "skip:0.5").failedWith(1, "0.5 of 1 blocks");
        pleat("run", model, "Hi", "--draft", "skip:" + file("long", "none\nmlp"))
                .failedWith(1, "for 2 blocks", "has 1");
        pleat("run", model, "Hi", "--draft", "skip:" + file("idle", "none")).failedWith(1, "removes nothing");
        pleat("run", model, "Hi", "--draft", path("absent")).failedWith(1, "absent");
    }

    @Test
    void theFirstStopStringToAppearEndsTheAnswer() {
        assertThat(pleat("run", model, "Hi", "--stop", "def", "--stop", "xy").text())
                .isEqualTo("abc\n");
    }

    @Test
    void aSeedRepeatsASampleAndAnotherChangesIt() {
        assertThat(hot("--seed", "1")).isEqualTo(hot("--seed", "1")).isNotEqualTo(hot("--seed", "2"));
    }

    @ParameterizedTest
    @CsvSource({"--top-k, 1", "--top-p, 0.001", "--min-p, 0.9"})
    void eachFilterCanLeaveOnlyTheLikeliestToken(String flag, String value) {
        assertThat(hot("--seed", "1")).isNotEqualTo("abcdefgh");
        assertThat(hot("--seed", "1", flag, value)).isEqualTo("abcdefgh");
    }

    @Test
    void theRepetitionPenaltyCountsThePrompt() {
        // At this temperature the lead of 8 decides, unless the penalty has divided it away.
        String[] command = {"run", model, "ba", "--raw", "--max-tokens=1", "--temperature=0.1", "--seed=1"};
        assertThat(pleat(command).text()).isEqualTo("b\n");
        assertThat(pleat(with(command, "--repetition-penalty", "1000")).text()).isNotEqualTo("b\n");
    }

    @Test
    void takesThePromptFromStandardInputOnlyWhenAsked() throws IOException {
        assertThat(piping("one\ntwo", "run", model, "-", "--json").ids("promptTokens"))
                .isEqualTo(bytesOf("user=one\ntwo;>"));
        String mention = "@" + file("arguments", "--raw");
        assertThat(pleat("run", model, mention, "--json").ids("promptTokens"))
                .isEqualTo(bytesOf("user=" + mention + ";>"));
    }

    @Test
    void aTemplateFileReplacesTheModelsOwn() throws IOException {
        String template = file("chat.jinja", "\uFEFF[{{ messages[0].content }}]w");
        Outcome outcome = pleat("run", model, "Hi", "--chat-template", template, "--json");
        assertThat(outcome.ids("promptTokens")).isEqualTo(bytesOf("[Hi]w"));
        assertThat(outcome.string("text")).isEqualTo("xyzé");
    }

    @Test
    void aModelWithNoTemplateContinuesThePromptAndSaysSo() throws IOException {
        String base = new AlphabetModel(8, false).write(folder.resolve("base"));
        Outcome outcome = pleat("run", base, "w");
        assertThat(outcome.text()).isEqualTo("xyzé\n");
        assertThat(outcome.errors()).hasLineCount(1).contains("warning: ", "no chat template", "--raw");
        pleat("run", base, "w", "--system", "Be brief").failedWith(1, "--chat-template");
    }

    @Test
    void saysWhenTheContextCutsTheAnswerShort() {
        Outcome outcome = pleat("run", model, "a", "--raw", "--context", "8");
        assertThat(outcome.text()).startsWith("bcdef").doesNotContain("j");
        assertThat(outcome.errors()).hasLineCount(1).contains("context of 8");
    }

    @Test
    void aPromptLongerThanTheContextIsAnError() {
        pleat("run", model, "x".repeat(300)).failedWith(1, "256");
    }

    private String hot(String... flags) {
        return pleat(with(new String[] {"run", model, "Hi", "--temperature=4", "--max-tokens=8", "--json"}, flags))
                .string("text");
    }

    private static String[] with(String[] command, String... flags) {
        return Stream.concat(Stream.of(command), Stream.of(flags)).toArray(String[]::new);
    }
}
