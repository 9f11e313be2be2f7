package dev.pleat.loader.internal.safetensors;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Writes a safetensors file without holding its tensors: each is asked for its bytes when its turn comes. */
public final class SafetensorsWriter {
    /** The header is padded with spaces so that the first tensor starts at a multiple of this. */
    public static final int ALIGNMENT = 64;

    /** Takes what remains of each buffer. */
    @FunctionalInterface
    public interface Sink {
        void write(ByteBuffer bytes) throws IOException;
    }

    /** Gives a tensor's little-endian bytes, in any number of pieces. */
    @FunctionalInterface
    public interface Content {
        void writeTo(Sink sink) throws IOException;

        static Content of(float[] values) {
            return sink -> {
                ByteBuffer bytes =
                        ByteBuffer.allocate(Float.BYTES * values.length).order(LITTLE_ENDIAN);
                bytes.asFloatBuffer().put(values);
                sink.write(bytes);
            };
        }

        static Content of(int[] values) {
            return sink -> {
                ByteBuffer bytes =
                        ByteBuffer.allocate(Integer.BYTES * values.length).order(LITTLE_ENDIAN);
                bytes.asIntBuffer().put(values);
                sink.write(bytes);
            };
        }
    }

    private record Pending(String name, long end, Content content) {}

    private final JsonObject header = new JsonObject();
    private final JsonObject metadata = new JsonObject();
    private final List<Pending> tensors = new ArrayList<>();
    private long dataBytes;

    public SafetensorsWriter() {
        header.add(Header.METADATA, metadata);
    }

    public SafetensorsWriter metadata(String key, String value) {
        metadata.addProperty(key, value);
        return this;
    }

    /** Adds a tensor after those already added. */
    public SafetensorsWriter tensor(String name, DataType type, long[] shape, Content content) {
        long bytes = type.bytes(shape);
        if (bytes < 0 || header.has(name)) {
            throw new IllegalArgumentException("Tensor " + name + " is repeated or has an impossible shape");
        }
        JsonObject entry = new JsonObject();
        entry.addProperty("dtype", type.name());
        entry.add("shape", array(shape));
        entry.add("data_offsets", array(dataBytes, dataBytes + bytes));
        header.add(name, entry);
        dataBytes += bytes;
        tensors.add(new Pending(name, dataBytes, content));
        return this;
    }

    private static JsonArray array(long... numbers) {
        JsonArray array = new JsonArray();
        Arrays.stream(numbers).forEach(array::add);
        return array;
    }

    /** The JSON that the file will start with. */
    public String header() {
        return header.toString();
    }

    /** The size that the file will have. */
    public long bytes() {
        return start().length + dataBytes;
    }

    /** Writes the whole file or, if that fails, changes nothing. Returns its size. */
    public long writeTo(Path target) {
        try (PendingFile file = PendingFile.create(target)) {
            return writeTo(file);
        }
    }

    /** As {@link #writeTo(Path)}, for a file that was reserved earlier. */
    public long writeTo(PendingFile file) {
        byte[] start = start();
        FileChannel channel = file.channel();
        Sink sink = bytes -> {
            while (bytes.hasRemaining()) {
                channel.write(bytes);
            }
        };
        try {
            sink.write(ByteBuffer.wrap(start));
            for (Pending tensor : tensors) {
                tensor.content().writeTo(sink);
                if (channel.position() != start.length + tensor.end()) {
                    throw new IllegalStateException("Tensor " + tensor.name() + " gave the wrong number of bytes");
                }
            }
            file.commit();
        } catch (IOException e) {
            throw FileFailure.writing(file.target().toString(), e);
        }
        return start.length + dataBytes;
    }

    private byte[] start() {
        byte[] json = header.toString().getBytes(UTF_8);
        if (json.length > Header.MAX_BYTES - ALIGNMENT) {
            throw new PleatException("A safetensors header cannot take " + Header.grouped(json.length) + " bytes.");
        }
        byte[] start = new byte[Sizes.roundUp(8 + json.length, ALIGNMENT)];
        Arrays.fill(start, (byte) ' ');
        ByteBuffer.wrap(start).order(LITTLE_ENDIAN).putLong(start.length - 8L).put(json);
        return start;
    }
}
