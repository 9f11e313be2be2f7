package dev.pleat.loader.internal.file;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PushbackInputStream;
import java.io.Reader;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.IntStream;

/**
 * Reads text files, with or without a byte-order mark. Those of a model's folder must be UTF-8, as Python has them. One that a
 * user names, which an editor or a shell wrote, may be UTF-16 too, and may be a pipe.
 */
public final class TextFile {
    private static final int MAX_BYTES = 1 << 24;
    private static final int MAX_LINES = 1 << 20;
    private static final int PIECE = 1 << 16;

    private TextFile() {}

    /** Refuses a model's file whose start shows that it is something else. */
    public static void requireText(Path file) {
        String start = Impostor.refuse(file);
        // Without a mark, the zero bytes of ASCII characters give it away.
        boolean wide = start.length() >= 4
                && IntStream.range(0, 2)
                        .anyMatch(i -> start.charAt(i) == 0 && start.charAt(i + 2) == 0 && start.charAt(1 - i) != 0);
        if (wide || start.startsWith("\u00FF\u00FE") || start.startsWith("\u00FE\u00FF")) {
            throw new PleatException(file + " is UTF-16 text. Save it as UTF-8.");
        }
    }

    /** A model's file, with the line ends that Python would read. */
    public static String read(Path file) {
        requireText(file);
        try {
            if (Files.size(file) > MAX_BYTES) {
                throw new PleatException(
                        file + " is far too large for its purpose: Pleat reads at most 16 MiB. Download it again.");
            }
            String text = UTF_8.newDecoder()
                    .decode(ByteBuffer.wrap(Files.readAllBytes(file)))
                    .toString();
            return plain(text).replace('\r', '\n');
        } catch (CharacterCodingException e) {
            throw new PleatException(file + " is not UTF-8 text. Save it as UTF-8, or download it again.", e);
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
    }

    /** Without the empty lines at the end. */
    public static String[] lines(Path file) {
        String text = read(file);
        if (text.chars().filter(c -> c == '\n').count() > MAX_LINES) {
            throw new PleatException(file + " has more than " + MAX_LINES
                    + " lines, which is the most that Pleat reads. Download it again.");
        }
        return text.split("\n", 0);
    }

    public static JsonObject object(Path file) {
        String name = String.valueOf(file.getFileName());
        try {
            return BoundedJsonReader.parse(name, read(file)).getAsJsonObject();
        } catch (JsonParseException | IllegalStateException e) {
            throw new PleatException(
                    name + " is cut short or is not a JSON object" + BoundedJsonReader.placeOf(e)
                            + ". Correct it, or download it again.",
                    e);
        }
    }

    /**
     * The whole of a file that a user names.
     *
     * @param purpose such as "a drop list", for the refusal of a larger file
     */
    public static String readNamed(Path file, int mostBytes, String purpose) {
        // The size comes first, so that a model in the wrong place is not taken for text in the wrong encoding.
        if (file.toFile().length() <= mostBytes) {
            String text = decode(file, mostBytes);
            if (text.length() <= mostBytes) {
                return plain(text);
            }
        }
        throw new PleatException(file + " is far too large for " + purpose + ". Check the path.");
    }

    /** A file that a user names, which is cut at the end of a line if it has more than so many characters. */
    public static String startOfNamed(Path file, int characters) {
        String text = decode(file, characters);
        int end = text.lastIndexOf('\n');
        return plain(text.length() <= characters ? text : text.substring(0, end > 0 ? end : characters));
    }

    /** Stops soon after it has more characters than are wanted. */
    private static String decode(Path file, int characters) {
        try (PushbackInputStream bytes = new PushbackInputStream(Files.newInputStream(file), 2)) {
            Reader reader = new InputStreamReader(bytes, charset(bytes).newDecoder());
            StringBuilder text = new StringBuilder();
            char[] piece = new char[PIECE];
            for (int count; text.length() <= characters && (count = reader.read(piece)) >= 0; ) {
                text.append(piece, 0, count);
            }
            return text.toString();
        } catch (CharacterCodingException e) {
            throw new PleatException(
                    file + " is neither UTF-8 nor UTF-16. Convert it, such as with: iconv -f WINDOWS-1252 -t UTF-8", e);
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
    }

    /** UTF-16 shows itself by its byte-order mark, or by the zero byte of a first character in Latin-1. */
    private static Charset charset(PushbackInputStream bytes) throws IOException {
        int first = bytes.read();
        int second = bytes.read();
        for (int value : new int[] {second, first}) {
            if (value >= 0) {
                bytes.unread(value);
            }
        }
        if ((first == 0xFF && second == 0xFE) || (first > 0 && second == 0)) {
            return UTF_16LE;
        }
        return (first == 0xFE && second == 0xFF) || (first == 0 && second > 0) ? UTF_16BE : UTF_8;
    }

    private static String plain(String text) {
        return (text.startsWith("\uFEFF") ? text.substring(1) : text).replace("\r\n", "\n");
    }
}
