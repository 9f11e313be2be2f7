package dev.pleat.loader.internal.file;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.regex.Pattern;

/** Knows what a failed clone or download leaves under a file's name. */
public final class Impostor {
    private static final int SNIFFED_BYTES = 256;

    /** A template or a vocabulary may start with a bracket too. */
    private static final Pattern PAGE = Pattern.compile("<(!doctype|html|head|\\?xml)[ \t\r\n>]");

    private Impostor() {}

    /** Judges by a file's first bytes, one to a character. */
    public static boolean isLfsPointer(String start) {
        return start.startsWith("version https://git-lfs");
    }

    /** For the start of a binary format, in which a bracket is sign enough. */
    public static boolean isMarkup(String start) {
        return trimmed(start).startsWith("<");
    }

    private static String trimmed(String start) {
        return start.replace("\u00EF\u00BB\u00BF", "").trim();
    }

    /** Refuses a pointer, a page, and what is no file, such as a pipe that would never end. Returns the first bytes. */
    public static String refuse(Path file) {
        requireFile(file);
        byte[] bytes = new byte[SNIFFED_BYTES];
        String start;
        try (InputStream in = Files.newInputStream(file)) {
            start = new String(bytes, 0, Math.max(0, in.read(bytes)), ISO_8859_1);
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
        if (isLfsPointer(start)) {
            throw new PleatException(
                    file + " is a Git LFS pointer, not the file itself. Run git lfs pull in its repository.");
        } else if (PAGE.matcher(trimmed(start).toLowerCase(Locale.ROOT)).lookingAt()) {
            throw new PleatException(file + " is a web page, not the file itself. Download it again.");
        }
        return start;
    }

    /** One that is missing is left for whoever opens it to report. */
    public static void requireFile(Path file) {
        if (Files.exists(file) && !Files.isRegularFile(file)) {
            throw new PleatException(file + " is a folder, a pipe or a device. Put the file itself there.");
        }
    }
}
