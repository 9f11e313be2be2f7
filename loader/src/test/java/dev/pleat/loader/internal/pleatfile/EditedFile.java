package dev.pleat.loader.internal.pleatfile;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.zip.CRC32;

/** A .pleat file taken apart without Pleat's reader, so that a test can change it and keep its checksum right. */
final class EditedFile {
    final JsonObject header;
    final JsonObject manifest;
    final byte[] data;

    EditedFile(byte[] file) {
        int length = (int) ByteBuffer.wrap(file).order(LITTLE_ENDIAN).getLong();
        header = JsonParser.parseString(new String(file, 8, length, UTF_8)).getAsJsonObject();
        manifest = JsonParser.parseString(metadata().get("pleat").getAsString()).getAsJsonObject();
        data = Arrays.copyOfRange(file, 8 + length, file.length);
    }

    private JsonObject metadata() {
        return header.getAsJsonObject("__metadata__");
    }

    /** The length and the header, with this text as the manifest. */
    byte[] start(String text) {
        CRC32 crc = new CRC32();
        crc.update(text.getBytes(UTF_8));
        metadata().addProperty("pleat", text);
        metadata().addProperty("pleat.crc32", Long.toString(crc.getValue()));
        byte[] json = header.toString().getBytes(UTF_8);
        byte[] start = new byte[(json.length + 8 + 63) / 64 * 64];
        Arrays.fill(start, (byte) ' ');
        ByteBuffer.wrap(start).order(LITTLE_ENDIAN).putLong(start.length - 8L).put(json);
        return start;
    }

    Path write(Path path, String text) throws IOException {
        Files.write(path, start(text));
        return Files.write(path, data, StandardOpenOption.APPEND);
    }
}
