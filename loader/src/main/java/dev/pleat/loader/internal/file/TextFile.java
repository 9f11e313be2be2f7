package dev.pleat.loader.internal.file;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.IntStream;

/** Reads the text files of a model's folder, which are UTF-8 with or without a byte-order mark. */
public final class TextFile {
    private static final int MAX_BYTES = 1 << 24;
    private static final int MAX_LINES = 1 << 20;

    private TextFile() {}

    /** Refuses a file whose start shows that it is something else. */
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

    /** The text, with the line ends that Python would read. */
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
            return (text.startsWith("\uFEFF") ? text.substring(1) : text)
                    .replace("\r\n", "\n")
                    .replace('\r', '\n');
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
            throw new PleatException(name + " is cut short or is not a JSON object. Download it again.", e);
        }
    }
}
