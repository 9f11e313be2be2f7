package dev.pleat.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.StringJoiner;

/** Reads UTF-8 exactly, line ends and byte order mark included, and never guesses at anything else. */
public final class TextInput {
    public static final String STANDARD_INPUT = "-";

    private TextInput() {}

    /** The text of a file, or of standard input if the file is {@code -}. */
    public static String read(String file, Console console) {
        boolean piped = file.equals(STANDARD_INPUT);
        String name = nameOf(file);
        try {
            return decode(piped ? console.input().readAllBytes() : Files.readAllBytes(Path.of(file)), name, console);
        } catch (NoSuchFileException e) {
            throw new PleatException("There is no file " + file + ". Check the path.", e);
        } catch (AccessDeniedException e) {
            throw new PleatException("Permission to read " + file + " is denied.", e);
        } catch (IOException e) {
            throw new PleatException(name + " cannot be read: " + e.getMessage() + ".", e);
        }
    }

    /** As {@link #read}, for text in which an editor's byte order mark means nothing. */
    public static String readWithoutMark(String file, Console console) {
        return withoutByteOrderMark(read(file, console));
    }

    /** As {@link #read}, for text that a model reads, where what an editor has added changes the result. */
    public static String readForModel(String file, Console console) {
        String text = read(file, console);
        StringJoiner added = new StringJoiner(" and ");
        if (text.startsWith("\uFEFF")) {
            added.add("a byte order mark");
        }
        if (text.contains("\r\n")) {
            added.add("CRLF line ends");
        }
        if (added.length() > 0) {
            console.warn(nameOf(file) + " has " + added + ", which the model reads as part of the text.");
        }
        return text;
    }

    private static String nameOf(String file) {
        return file.equals(STANDARD_INPUT) ? "Standard input" : file;
    }

    static String decode(byte[] bytes, String name, Console console) {
        ByteBuffer input = ByteBuffer.wrap(bytes);
        if (bytes.length >= 2 && (input.getChar(0) == 0xFEFF || input.getChar(0) == 0xFFFE)) {
            throw new PleatException(name + " is UTF-16, not UTF-8. Convert it with: iconv -f UTF-16 -t UTF-8");
        }
        CharBuffer output = CharBuffer.allocate(bytes.length);
        if (UTF_8.newDecoder().decode(input, output, true).isError()) {
            throw new PleatException(name + " is not UTF-8: byte " + Figures.whole(input.position() + 1L)
                    + " starts no character. Convert it with iconv, such as: iconv -f WINDOWS-1252 -t UTF-8");
        }
        String text = output.flip().toString();
        if (text.indexOf('\0') >= 0) {
            console.warn(name + " holds NUL characters, as UTF-16 does, but is read as UTF-8.");
        }
        return text;
    }

    /** Returns an argument, warning if the JVM could not decode it. */
    public static String argument(String text, String name, Console console) {
        if (text.indexOf('\uFFFD') >= 0) {
            console.warn(name + " holds U+FFFD, which may stand for bytes that were not UTF-8.");
        }
        return text;
    }

    static String withoutByteOrderMark(String text) {
        return text.startsWith("\uFEFF") ? text.substring(1) : text;
    }
}
