package dev.pleat.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.UserInterruptException;
import org.jline.terminal.Terminal;
import org.jline.terminal.TerminalBuilder;
import org.jspecify.annotations.Nullable;

/** Messages typed at a terminal, with line editing and a history that is kept only in memory. */
public final class TypedInput implements ChatInput {
    private final Terminal terminal;
    private final LineReader reader;

    public TypedInput() {
        try {
            terminal = TerminalBuilder.builder()
                    .system(true)
                    .provider(TerminalBuilder.PROP_PROVIDER_FFM)
                    .systemOutput(TerminalBuilder.SystemOutput.SysErr)
                    .encoding(UTF_8)
                    // Probing for this sends queries that some terminals print or never answer.
                    .graphemeCluster(false)
                    .build();
        } catch (IOException e) {
            throw new PleatException("Cannot use the terminal: " + e.getMessage() + ". Pipe the messages in.", e);
        }
        reader = LineReaderBuilder.builder()
                .terminal(terminal)
                // Messages are prose, in which ! and \ mean themselves.
                .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true)
                .variable(LineReader.SECONDARY_PROMPT_PATTERN, "  ")
                .build();
    }

    @Override
    public @Nullable String next() {
        try {
            return reader.readLine("> ");
        } catch (UserInterruptException _) {
            // Leaving would lose the conversation to a Ctrl-C that came just after an answer's end.
            return "";
        } catch (EndOfFileException _) {
            return null;
        }
    }

    @Override
    public void onInterrupt(Runnable action) {
        terminal.handle(Terminal.Signal.INT, _ -> action.run());
    }

    @Override
    public void close() {
        try {
            terminal.close();
        } catch (IOException e) {
            throw new PleatException("Cannot restore the terminal: " + e.getMessage() + ". Run reset.", e);
        }
    }
}
