package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.Impostor;
import dev.pleat.loader.internal.file.Region;
import dev.pleat.loader.internal.tensor.RowFormat;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An open GGUF container: its metadata, and its tensors, each checked to lie within the file and apart from the rest. */
public final class GgufFile implements AutoCloseable {
    private static final int MAGIC = 0x4655_4747;
    private static final int MAX_TENSORS = 1 << 16;
    private static final int MAX_NAME_BYTES = 1 << 8;
    private static final int MAX_AXES = 4;

    /** Keeps the product of a shape, and its bytes, within a long. */
    private static final long MAX_ELEMENTS = 1L << 48;

    private record Entry(String name, long[] shape, String type, long offset) {}

    private final String name;
    private final FileChannel channel;
    private final Cursor cursor;
    private final Metadata metadata;
    private final Map<String, Tensor> tensors = new LinkedHashMap<>();

    private GgufFile(String name, FileChannel channel) throws IOException {
        this.name = name;
        this.channel = channel;
        cursor = new Cursor(name, channel);
        requireKnownVersion();
        int count = cursor.count("tensors", 24, MAX_TENSORS);
        metadata = new Metadata(cursor);
        List<Entry> entries = new ArrayList<>();
        while (entries.size() < count) {
            entries.add(entry());
        }
        long headerEnd = cursor.position();
        int alignment = metadata.integer("general.alignment", 32);
        if (Integer.bitCount(alignment) != 1) {
            throw cursor.corrupt("its alignment, " + alignment + ", is not a power of two");
        }
        place(entries, (headerEnd + alignment - 1) & -(long) alignment, alignment);
    }

    public static GgufFile open(Path path) {
        Impostor.refuse(path);
        String name = String.valueOf(path.getFileName());
        try {
            FileChannel channel = FileChannel.open(path);
            try {
                return new GgufFile(name, channel);
            } catch (IOException | RuntimeException e) {
                channel.close();
                throw e;
            }
        } catch (IOException e) {
            throw FileFailure.reading(path.toString(), e);
        }
    }

    public String name() {
        return name;
    }

    public Metadata metadata() {
        return metadata;
    }

    /** By name. They can be read until the file is closed. */
    public Map<String, Tensor> tensors() {
        return Collections.unmodifiableMap(tensors);
    }

    /** Null for a file without one. */
    public @Nullable GgufVocabulary vocabulary() {
        return GgufText.vocabulary(metadata);
    }

    private void requireKnownVersion() {
        if (cursor.size() < 4 || cursor.int32() != MAGIC) {
            throw new PleatException(name + " is not a GGUF file: it does not start with GGUF. Download it again.");
        }
        int version = cursor.int32();
        if (version != 2 && version != 3) {
            boolean bigEndian = version != 0 && (version & 0xFFFF) == 0;
            throw new PleatException(name + " is " + (bigEndian ? "big-endian GGUF" : "GGUF version " + version)
                    + ", and Pleat reads little-endian versions 2 and 3. Convert the model again.");
        }
    }

    private Entry entry() {
        String tensor = cursor.string(MAX_NAME_BYTES);
        int axes = cursor.int32();
        if (axes < 1 || axes > MAX_AXES) {
            throw cursor.corrupt("tensor " + tensor + " has " + axes + " axes");
        }
        long[] shape = new long[axes];
        long elements = 1;
        for (int axis = axes - 1; axis >= 0; axis--) {
            shape[axis] = cursor.int64();
            if (shape[axis] < 1 || shape[axis] > MAX_ELEMENTS / elements) {
                throw cursor.corrupt("tensor " + tensor + " has an axis of " + shape[axis]);
            }
            elements *= shape[axis];
        }
        return new Entry(tensor, shape, TensorTypes.name(cursor.int32()), cursor.int64());
    }

    private void place(List<Entry> entries, long dataStart, int alignment) {
        entries.sort(Comparator.comparingLong(Entry::offset));
        long free = 0;
        for (Entry entry : entries) {
            if (entry.offset() < free || entry.offset() > MAX_ELEMENTS || entry.offset() % alignment != 0) {
                throw cursor.corrupt("tensor " + entry.name() + " overlaps another or has an impossible offset");
            }
            RowFormat format = TensorTypes.format(entry.type());
            free = entry.offset() + (format == null ? 0 : bytes(entry, format));
            if (dataStart + free > cursor.size()) {
                throw new PleatException(String.format(
                        Locale.ROOT,
                        "%s is cut short: tensor %s ends at byte %,d but the file has %,d. Download it again.",
                        name,
                        entry.name(),
                        dataStart + free,
                        cursor.size()));
            }
            Tensor tensor = new Tensor(
                    entry.name(),
                    entry.shape(),
                    entry.type(),
                    format,
                    Tensor.Bytes.of(new Region(name, channel, dataStart + entry.offset(), free - entry.offset())));
            if (tensors.put(entry.name(), tensor) != null) {
                throw cursor.corrupt("it has tensor " + entry.name() + " twice");
            }
        }
    }

    private long bytes(Entry entry, RowFormat format) {
        long columns = entry.shape()[entry.shape().length - 1];
        if (format instanceof BlockType type && columns % type.blockColumns() != 0) {
            throw cursor.corrupt(
                    "tensor " + entry.name() + " has rows of " + columns + ", which are not whole " + type + " blocks");
        }
        return format.bytes(Arrays.stream(entry.shape()).reduce(1, (product, size) -> product * size));
    }

    @Override
    public void close() {
        try {
            channel.close();
        } catch (IOException e) {
            throw FileFailure.reading(name, e);
        }
    }
}
