package dev.pleat.loader.internal.safetensors;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.Impostor;
import dev.pleat.loader.internal.file.Region;
import dev.pleat.runtime.internal.json.BoundedJsonReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Parses and checks a file's start: eight bytes of length, then JSON that places each tensor in the bytes after it. */
final class Header {
    static final String METADATA = "__metadata__";

    /** The format allows 100 MB, which would not fit in a small heap. Real headers have a few hundred kilobytes. */
    static final int MAX_BYTES = 1 << 24;

    private static final int MAX_RANK = 64;

    final Map<String, String> metadata = new LinkedHashMap<>();
    final Map<String, StoredTensor> tensors = new LinkedHashMap<>();
    private final Region file;

    private record Entry(String name, DataType type, long[] shape, long start, long end) {}

    Header(Region file) {
        this.file = file;
        long length = length();
        List<Entry> entries = new ArrayList<>();
        try (JsonReader json = BoundedJsonReader.whole(
                "The header of " + file.file(),
                new InputStreamReader(file.part(8, length).stream(), UTF_8.newDecoder()))) {
            json.setStrictness(Strictness.STRICT);
            parse(json, entries);
        } catch (IOException | IllegalStateException | NumberFormatException e) {
            throw new PleatException(file.file() + " is corrupt: its header is malformed. Download it again.", e);
        }
        place(entries, 8 + length);
    }

    private long length() {
        byte[] start = new byte[(int) Math.min(file.length(), 64)];
        file.read(0, ByteBuffer.wrap(start));
        long length = start.length < 8
                ? -1
                : ByteBuffer.wrap(start).order(LITTLE_ENDIAN).getLong();
        if (length > MAX_BYTES && length <= file.length() - 8 && start[8] == '{') {
            throw new PleatException(
                    file.file() + " has a header of " + grouped(length) + " bytes, and the most that Pleat reads is "
                            + grouped(MAX_BYTES) + ". Save it in more shards, or with less metadata.");
        }
        if (length < 2 || length > MAX_BYTES) {
            throw new PleatException(file.file() + " " + impostor(new String(start, ISO_8859_1)));
        }
        if (length > file.length() - 8) {
            throw cutShort("its header", 8 + length);
        }
        return length;
    }

    private static String impostor(String start) {
        if (Impostor.isLfsPointer(start)) {
            return "is a Git LFS pointer, not the weights. Run 'git lfs pull' in its folder.";
        }
        if (Impostor.isMarkup(start)) {
            return "is an HTML page, not the weights. Download the file itself, not the page about it.";
        }
        if (start.startsWith("GGUF")) {
            return "is a GGUF file. Give it a name that ends in .gguf.";
        }
        if (start.startsWith("PK\3\4")) {
            return "is a zip archive or a pickled PyTorch checkpoint. Convert it to safetensors, with save_pretrained or pleat_torch.export.";
        }
        return start.length() < 8
                ? "is cut short: it has " + start.length() + " bytes. Download it again."
                : "is corrupt, or is not a safetensors or .pleat file. Download it again.";
    }

    private void parse(JsonReader json, List<Entry> entries) throws IOException {
        Set<String> names = new HashSet<>();
        json.beginObject();
        while (json.hasNext()) {
            String name = json.nextName();
            if (!names.add(name)) {
                throw corrupt("its header lists " + name + " twice");
            }
            if (!name.equals(METADATA)) {
                entries.add(entry(name, json));
            } else if (json.peek() == JsonToken.NULL) {
                json.nextNull();
            } else {
                json.beginObject();
                while (json.hasNext()) {
                    metadata.put(json.nextName(), json.nextString());
                }
                json.endObject();
            }
        }
        json.endObject();
        if (json.peek() != JsonToken.END_DOCUMENT) {
            throw corrupt("its header does not end where it should");
        }
    }

    private Entry entry(String name, JsonReader json) throws IOException {
        DataType type = null;
        long[] shape = null;
        long[] offsets = null;
        json.beginObject();
        while (json.hasNext()) {
            switch (json.nextName()) {
                case "dtype" -> type = type(name, json.nextString());
                case "shape" -> shape = sizes(name, json);
                case "data_offsets" -> offsets = sizes(name, json);
                default -> json.skipValue();
            }
        }
        json.endObject();
        if (type == null || shape == null || offsets == null || offsets.length != 2 || offsets[1] < offsets[0]) {
            throw corrupt("tensor " + name + " lacks a type, a shape or a range of bytes");
        }
        if (type.bytes(shape) != offsets[1] - offsets[0]) {
            throw corrupt("tensor " + name + " is " + type + " " + Arrays.toString(shape) + ", which does not take "
                    + grouped(offsets[1] - offsets[0]) + " bytes");
        }
        return new Entry(name, type, shape, offsets[0], offsets[1]);
    }

    private DataType type(String tensor, String name) {
        try {
            return DataType.valueOf(name);
        } catch (IllegalArgumentException e) {
            throw new PleatException(
                    file.file() + ": tensor " + tensor + " has the unknown type " + name
                            + ". The file is corrupt, or needs a newer Pleat.",
                    e);
        }
    }

    private long[] sizes(String tensor, JsonReader json) throws IOException {
        long[] sizes = new long[MAX_RANK];
        int count = 0;
        json.beginArray();
        while (json.hasNext()) {
            long size = json.peek() == JsonToken.NUMBER ? json.nextLong() : -1;
            if (size < 0 || size > Long.MAX_VALUE / 2 || count == MAX_RANK) {
                throw corrupt("tensor " + tensor + " has an impossible shape or offset");
            }
            sizes[count++] = size;
        }
        json.endArray();
        return Arrays.copyOf(sizes, count);
    }

    /** The tensors must tile the rest of the file exactly. */
    private void place(List<Entry> entries, long data) {
        entries.sort(Comparator.comparingLong(Entry::start).thenComparingLong(Entry::end));
        long end = 0;
        for (Entry entry : entries) {
            if (entry.start() != end) {
                throw corrupt(
                        "tensor " + entry.name() + (entry.start() < end ? " overlaps another" : " follows a gap"));
            }
            end = entry.end();
            if (data + end > file.length()) {
                throw cutShort("tensor " + entry.name(), data + end);
            }
            Region region = file.part(data + entry.start(), end - entry.start());
            tensors.put(entry.name(), new StoredTensor(entry.name(), entry.type(), entry.shape(), region));
        }
        if (data + end != file.length()) {
            throw corrupt(grouped(file.length() - data - end) + " bytes follow its last tensor");
        }
    }

    private PleatException cutShort(String part, long end) {
        return new PleatException(file.file() + " is cut short: " + part + " ends at byte " + grouped(end)
                + " but the file has " + grouped(file.length()) + ". Download it again.");
    }

    private PleatException corrupt(String fault) {
        return new PleatException(file.file() + " is corrupt: " + fault + ". Download it again.");
    }

    static String grouped(long number) {
        return String.format(Locale.ROOT, "%,d", number);
    }
}
