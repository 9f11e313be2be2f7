package dev.pleat.cli;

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
final class Console {
    /** Whoever was reading the results has stopped, as {@code head} does. */
    static final class ReaderGone extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    private final InputStream input;
    private final OutputStream output;
    private final PrintWriter errors;
    private final Predicate<SystemStream> terminals;

    Console(InputStream input, OutputStream output, OutputStream errors, Predicate<SystemStream> terminals) {
        this.input = input;
        this.output = output;
        this.errors = new PrintWriter(errors, true, UTF_8);
        this.terminals = terminals;
    }

    static Console system() {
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
    boolean isInteractive() {
        return terminals.test(SystemStream.Input) && canDrawProgress();
    }

    boolean canDrawProgress() {
        return terminals.test(SystemStream.Error);
    }

    /** Writes a result at once. */
    void print(String text) {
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

    void println(String line) {
        print(line + "\n");
    }

    /** Prints a record as one line of JSON, whose keys are the names of its components. */
    void json(Record result) {
        println(new GsonBuilder()
                .serializeNulls()
                .disableHtmlEscaping()
                .create()
                .toJson(result));
    }

    /** Writes to standard error, adding nothing. */
    void draw(String text) {
        errors.print(text);
        errors.flush();
    }

    void note(String line) {
        draw(line + "\n");
    }

    void warn(String message) {
        note("warning: " + oneLine(message));
    }

    void error(String message) {
        note("error: " + oneLine(message));
    }

    PrintWriter outputWriter() {
        return new PrintWriter(output, true, UTF_8);
    }

    PrintWriter errorWriter() {
        return errors;
    }

    private static String oneLine(String message) {
        return message.strip().replaceAll("\\s*\\R\\s*", " ");
    }
}
