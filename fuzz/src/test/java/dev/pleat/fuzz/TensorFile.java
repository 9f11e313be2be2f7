package dev.pleat.fuzz;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.loader.internal.safetensors.DataType;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.LongStream;
import java.util.zip.CRC32;

/** A safetensors or .pleat file taken apart, which is put together with true offsets and checksums after any edit. */
final class TensorFile {
    private static final Gson GSON = new Gson();
    private static final String METADATA = "__metadata__";
    private static final int LARGEST_TENSOR = 1 << 20;

    private record Entry(String name, DataType type, long[] shape, byte[] data) {}

    /** Null unless it is a .pleat file. */
    final JsonObject manifest;

    private final List<Entry> entries = new ArrayList<>();

    TensorFile() {
        manifest = null;
    }

    /** The file must be sound. */
    TensorFile(byte[] file) {
        int data = Long.BYTES + headerLength(file);
        JsonObject header = header(file);
        manifest = header.remove(METADATA) instanceof JsonObject metadata && metadata.has("pleat")
                ? JsonParser.parseString(metadata.get("pleat").getAsString()).getAsJsonObject()
                : null;
        List<String> names = new ArrayList<>(header.keySet());
        names.sort(Comparator.comparingLong(name -> longs(header, name, "data_offsets")[0]));
        for (String name : names) {
            long[] range = longs(header, name, "data_offsets");
            entries.add(new Entry(
                    name,
                    DataType.valueOf(header.getAsJsonObject(name).get("dtype").getAsString()),
                    longs(header, name, "shape"),
                    Arrays.copyOfRange(file, data + (int) range[0], data + (int) range[1])));
        }
    }

    /** Makes edits until the choices run out. Damage to the container comes last, since it cannot be parsed again. */
    static byte[] edit(byte[] file, byte[] donor, Choices choices) {
        TensorFile parts = new TensorFile(file);
        do {
            int kind = choices.below(16);
            if (kind == 15) {
                return ByteEdits.any(parts.bytes(), choices);
            } else if (kind == 14) {
                return editHeader(parts.bytes(), choices);
            } else if (kind < 10 && parts.manifest != null) {
                JsonEdits.edit(parts.manifest, new TensorFile(donor).manifest, choices);
            } else if (!parts.entries.isEmpty()) {
                parts.editTensor(choices);
            }
        } while (choices.remain());
        return parts.bytes();
    }

    TensorFile withFloats(String name, long... shape) {
        ByteBuffer data = ByteBuffer.allocate((int) Arrays.stream(shape).reduce(Float.BYTES, (a, b) -> a * b))
                .order(LITTLE_ENDIAN);
        while (data.hasRemaining()) {
            data.putFloat((float) Math.cos(data.position()));
        }
        entries.add(new Entry(name, DataType.F32, shape, data.array()));
        return this;
    }

    /** Gives a tensor of bytes other content. */
    TensorFile with(String name, byte[] data) {
        entries.replaceAll(
                old -> old.name().equals(name) ? new Entry(name, old.type(), new long[] {data.length}, data) : old);
        return this;
    }

    private static byte[] editHeader(byte[] file, Choices choices) {
        JsonObject header = header(file);
        JsonEdits.edit(header, header(file), choices);
        return join(header.toString(), Arrays.copyOfRange(file, Long.BYTES + headerLength(file), file.length));
    }

    private void editTensor(Choices choices) {
        int index = choices.below(entries.size());
        Entry old = entries.get(index);
        Entry other = choices.among(entries);
        long[] shape = old.shape().clone();
        switch (choices.below(10)) {
            case 0 -> entries.remove(index);
            case 1 -> entries.set(index, new Entry(old.name(), other.type(), other.shape(), other.data()));
            case 2 -> resize(index, choices.among(List.of(DataType.values())), shape);
            case 3 ->
                resize(
                        index,
                        old.type(),
                        LongStream.range(0, choices.below(4))
                                .map(axis -> axis < shape.length ? shape[(int) axis] : 1)
                                .toArray());
            case 4, 5, 6 -> {
                for (int axis = 0; axis < shape.length; axis++) {
                    shape[axis] = choices.below(3) > 0 ? choices.insteadOf(shape[axis]) : shape[axis];
                }
                resize(index, old.type(), shape);
            }
            default -> {
                byte[] word = ByteBuffer.allocate(Integer.BYTES)
                        .order(LITTLE_ENDIAN)
                        .putInt((int) choices.insteadOf(0))
                        .array();
                byte[] data = ByteEdits.overwrite(
                        old.data(),
                        choices.below(old.data().length) & -4,
                        choices.below(2) == 0 ? word : choices.literal());
                entries.set(index, new Entry(old.name(), old.type(), shape, data));
            }
        }
    }

    private void resize(int index, DataType type, long[] shape) {
        Entry old = entries.get(index);
        double bytes = Arrays.stream(shape).asDoubleStream().reduce(type.bits() / 8.0, (a, b) -> a * b);
        if (bytes >= 0 && bytes <= LARGEST_TENSOR) {
            entries.set(index, new Entry(old.name(), type, shape, Arrays.copyOf(old.data(), (int) bytes)));
        }
    }

    byte[] bytes() {
        JsonObject header = new JsonObject();
        ByteArrayOutputStream data = new ByteArrayOutputStream();
        for (Entry entry : entries) {
            JsonObject described = new JsonObject();
            described.addProperty("dtype", entry.type().name());
            described.add("shape", GSON.toJsonTree(entry.shape()));
            described.add("data_offsets", GSON.toJsonTree(new int[] {data.size(), data.size() + entry.data().length}));
            header.add(entry.name(), described);
            data.writeBytes(entry.data());
            if (manifest != null
                    && manifest.get("storage") instanceof JsonObject storage
                    && storage.get(entry.name()) instanceof JsonObject stored) {
                stored.addProperty("crc32", checksum(entry.data()));
            }
        }
        if (manifest != null) {
            JsonObject metadata = new JsonObject();
            metadata.addProperty("pleat", manifest.toString());
            metadata.addProperty(
                    "pleat.crc32", Long.toString(checksum(manifest.toString().getBytes(UTF_8))));
            header.add(METADATA, metadata);
        }
        return join(header.toString(), data.toByteArray());
    }

    /** A file whose data starts at a multiple of 64 bytes. */
    static byte[] join(String header, byte[] data) {
        byte[] json = header.getBytes(UTF_8);
        int padding = -(Long.BYTES + json.length) & 63;
        return ByteBuffer.allocate(Long.BYTES + json.length + padding + data.length)
                .order(LITTLE_ENDIAN)
                .putLong((long) json.length + padding)
                .put(json)
                .put(" ".repeat(padding).getBytes(UTF_8))
                .put(data)
                .array();
    }

    private static int headerLength(byte[] file) {
        return ByteBuffer.wrap(file).order(LITTLE_ENDIAN).getInt();
    }

    private static JsonObject header(byte[] file) {
        return JsonEdits.parse(Arrays.copyOfRange(file, Long.BYTES, Long.BYTES + headerLength(file)));
    }

    private static long[] longs(JsonObject header, String tensor, String key) {
        return GSON.fromJson(header.getAsJsonObject(tensor).get(key), long[].class);
    }

    private static long checksum(byte[] bytes) {
        CRC32 crc = new CRC32();
        crc.update(bytes);
        return crc.getValue();
    }
}
