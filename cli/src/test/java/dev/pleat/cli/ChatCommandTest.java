package dev.pleat.cli;

import static dev.pleat.cli.AlphabetModel.ANSWER;
import static dev.pleat.cli.Outcome.piping;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class ChatCommandTest extends CommandFixture {
    @Test
    void answersEachLineThatIsNotBlank() {
        assertThat(piping("one\r\n\ntwo", "chat", model)).isEqualTo(new Outcome(0, (ANSWER + "\n").repeat(2), ""));
    }

    @Test
    void aSavedConversationGoesOnInAnotherRun() {
        String saved = path("my chat");
        piping("one\n/save " + saved, "chat", model, "--system", "rules").text();
        assertThat(history("lost\n/load " + saved + "\ntwo")).containsExactly("rules", "one", ANSWER, "two", ANSWER);
    }

    @Test
    void clearForgetsAndExitLeaves() {
        assertThat(history("one\n/clear\n//two\r\n/exit\nthree")).containsExactly("/two", ANSWER);
    }

    @Test
    void helpIsNoResult() {
        Outcome outcome = piping("/help", "chat", model);
        assertThat(outcome.text()).isEmpty();
        assertThat(outcome.errors()).contains("/save", "/load", "/clear", "Ctrl-C");
    }

    @Test
    void saysWhenItForgetsTheOldestTurns() {
        Outcome outcome = piping("again\n".repeat(8), "chat", model);
        assertThat(outcome.text()).isEqualTo((ANSWER + "\n").repeat(8));
        assertThat(outcome.errors()).contains("oldest turns were forgotten");
    }

    @Test
    void pipedInputStopsAtItsFirstMistake() throws IOException {
        piping("/sav x\nHello", "chat", model).failedWith(1, "/sav", "/help");
        piping("/save\nHello", "chat", model).failedWith(1, "needs a file");
        piping("/load " + file("notes", "no chat") + "\nHello", "chat", model).failedWith(1, "notes");
        piping(new byte[] {'c', 'a', 'f', (byte) 0xE9, '\n'}, "chat", model).failedWith(1, "Line 1", "not UTF-8");
    }

    private List<String> history(String input) {
        return piping(input, "chat", model, "--json").json().getAsJsonArray("messages").asList().stream()
                .map(message -> message.getAsJsonObject().get("content").getAsString())
                .toList();
    }
}
