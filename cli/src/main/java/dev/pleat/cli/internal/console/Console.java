package dev.pleat.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.GsonBuilder;
import dev.pleat.kernels.PleatException;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.util.function.Predicate;
import org.jline.terminal.impl.ffm.FfmTerminalProvider;
import org.jline.terminal.spi.SystemStream;

/** The three standard streams, always in UTF-8. Results go to one, and everything else to the other. */
public final class Console {
    /** Whoever was reading the results has stopped, as {@code head} does. */
    public static final class ReaderGone extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    private final InputStream input;
    private final OutputStream output;
    private final PrintWriter errors;
    private final Predicate<SystemStream> terminals;

    public Console(InputStream input, OutputStream output, OutputStream errors, Predicate<SystemStream> terminals) {
        this.input = input;
        this.output = output;
        this.errors = new PrintWriter(errors, true, UTF_8);
        this.terminals = terminals;
    }

    public static Console system() {
        // System.out would hide a failed write.
        return new Console(
                System.in,
                new FileOutputStream(FileDescriptor.out),
                new FileOutputStream(FileDescriptor.err),
                stream -> new FfmTerminalProvider().isSystemStream(stream));
    }

    InputStream input() {
        return input;
    }

    /** Whether a person is typing and reading. */
    public boolean isInteractive() {
        return terminals.test(SystemStream.Input) && canDrawProgress();
    }

    public boolean canDrawProgress() {
        return terminals.test(SystemStream.Error);
    }

    /** Writes a result at once. */
    public void print(String text) {
        try {
            output.write(text.getBytes(UTF_8));
            output.flush();
        } catch (IOException e) {
            String reason = String.valueOf(e.getMessage());
            if (reason.contains("pipe")) {
                throw new ReaderGone();
            }
            throw new PleatException("Cannot write to standard output: " + reason + ".", e);
        }
    }

    public void print(Table table) {
        print(table.toString());
    }

    public void println(String line) {
        print(line + "\n");
    }

    /** Prints a record as one line of JSON, whose keys are the names of its components. */
    public void json(Record result) {
        println(new GsonBuilder()
                .serializeNulls()
                .disableHtmlEscaping()
                .create()
                .toJson(result));
    }

    /** Writes to standard error, adding nothing. */
    public void draw(String text) {
        errors.print(text);
        errors.flush();
    }

    public void note(String line) {
        draw(line + "\n");
    }

    public void warn(String message) {
        note("warning: " + oneLine(message));
    }

    public void error(String message) {
        note("error: " + oneLine(message));
    }

    public PrintWriter outputWriter() {
        return new PrintWriter(output, true, UTF_8);
    }

    public PrintWriter errorWriter() {
        return errors;
    }

    private static String oneLine(String message) {
        return message.strip().replaceAll("\\s*\\R\\s*", " ");
    }
}
