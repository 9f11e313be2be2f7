package dev.pleat.cli.internal.console;

import dev.pleat.kernels.PleatException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A message for each line of standard input. */
public final class PipedInput implements ChatInput {
    private final Console console;
    private int lines;

    public PipedInput(Console console) {
        this.console = console;
    }

    @Override
    public @Nullable String next() {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try {
            int next = console.input().read();
            if (next < 0) {
                return null;
            }
            for (; next >= 0 && next != '\n'; next = console.input().read()) {
                bytes.write(next);
            }
        } catch (IOException e) {
            throw new PleatException("Standard input cannot be read: " + e.getMessage() + ".", e);
        }
        lines++;
        String line = TextInput.withoutByteOrderMark(
                TextInput.decode(bytes.toByteArray(), "Line " + lines + " of standard input", console));
        return line.endsWith("\r") ? line.substring(0, line.length() - 1) : line;
    }
}
