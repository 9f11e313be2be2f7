package dev.pleat.loader.internal.gguf;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.internal.family.TinyModels;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;

/** The bytes of one of the tiny GGUF files, to be changed and saved elsewhere. */
final class GgufEditor {
    private static final int KEY_COUNT_AT = 16;
    private static final int KEYS_AT = 24;

    private byte[] bytes;

    GgufEditor(Path file) throws IOException {
        bytes = Files.readAllBytes(file);
    }

    static GgufEditor of(String name) throws IOException {
        return new GgufEditor(TinyModels.FOLDER.resolve("gguf").resolve(name + ".gguf"));
    }

    ByteBuffer buffer() {
        return ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN);
    }

    /** Where the first string with this text ends. */
    int after(String text) {
        int at = new String(bytes, StandardCharsets.ISO_8859_1)
                .indexOf(new String(string(text), StandardCharsets.ISO_8859_1));
        assertThat(at).as(text).isNotNegative();
        return at + string(text).length;
    }

    /** Gives a string other text of the same length. */
    GgufEditor rename(String text, String other) {
        buffer().put(after(text) - text.length(), other.getBytes(UTF_8));
        return this;
    }

    GgufEditor add(String key, float value) {
        return add(
                key,
                6,
                ByteBuffer.allocate(4).order(LITTLE_ENDIAN).putFloat(value).array());
    }

    GgufEditor add(String key, String value) {
        return add(key, 8, string(value));
    }

    /** Inserts the key, and another that pads the pair to a multiple of the alignment. */
    private GgufEditor add(String key, int type, byte[] value) {
        byte[] padding = string("padding." + key);
        int used = string(key).length + 4 + value.length + padding.length + 4 + 8;
        byte[] filler = string(" ".repeat(-used & 31));
        ByteBuffer grown =
                ByteBuffer.allocate(bytes.length + used + (-used & 31)).order(LITTLE_ENDIAN);
        grown.put(bytes, 0, KEYS_AT)
                .put(string(key))
                .putInt(type)
                .put(value)
                .put(padding)
                .putInt(8)
                .put(filler);
        grown.put(bytes, KEYS_AT, bytes.length - KEYS_AT).putLong(KEY_COUNT_AT, buffer().getLong(KEY_COUNT_AT) + 2);
        bytes = grown.array();
        return this;
    }

    Path save(Path folder) throws IOException {
        return Files.write(folder.resolve("edited.gguf"), bytes);
    }

    private static byte[] string(String text) {
        byte[] utf8 = text.getBytes(UTF_8);
        return ByteBuffer.allocate(8 + utf8.length)
                .order(LITTLE_ENDIAN)
                .putLong(utf8.length)
                .put(utf8)
                .array();
    }
}
