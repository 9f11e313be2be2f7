package dev.pleat.loader.internal.gguf;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.file.Region;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.Locale;

/** Reads a GGUF header's fields in turn. It checks each length against the file's before allocating for it. */
final class Cursor {
    private static final int WINDOW_BYTES = 1 << 16;

    /** Four times the header of the largest vocabularies. */
    private static final int MAX_HEADER_BYTES = 1 << 26;

    private final String name;
    private final Region file;
    private final long size;
    private final ByteBuffer window = ByteBuffer.allocate(WINDOW_BYTES).order(LITTLE_ENDIAN);
    private long windowStart;
    private long windowEnd;
    private long position;

    Cursor(String name, FileChannel file) throws IOException {
        this.name = name;
        size = file.size();
        this.file = new Region(name, file, 0, size);
    }

    long size() {
        return size;
    }

    long position() {
        return position;
    }

    void seek(long position) {
        this.position = position;
    }

    void skip(long bytes) {
        requireRoom(bytes, 1);
        position += bytes;
    }

    byte int8() {
        return window.get(take(1));
    }

    short int16() {
        return window.getShort(take(2));
    }

    int int32() {
        return window.getInt(take(4));
    }

    long int64() {
        return window.getLong(take(8));
    }

    /** The count of the items that follow, each of which takes at least {@code itemBytes}. */
    int count(String items, int itemBytes, int limit) {
        long count = int64();
        requireRoom(count, itemBytes);
        if (count > limit) {
            throw corrupt("it claims " + count + " " + items + ", and the most that Pleat reads is " + limit);
        }
        return (int) count;
    }

    String string(int maxBytes) {
        byte[] bytes = new byte[count("bytes in a string", 1, maxBytes)];
        for (int done = 0, step; done < bytes.length; done += step) {
            step = Math.min(WINDOW_BYTES, bytes.length - done);
            System.arraycopy(window.array(), window.arrayOffset() + take(step), bytes, done, step);
        }
        return new String(bytes, UTF_8);
    }

    PleatException corrupt(String cause) {
        return new PleatException(name + " is corrupt: " + cause + ". Download or convert it again.");
    }

    private void requireRoom(long count, int itemBytes) {
        if (count < 0 || count > (size - position) / itemBytes) {
            throw new PleatException(String.format(
                    Locale.ROOT,
                    "%s is cut short or corrupt: from byte %,d its header runs past the end of the file, which has %,d."
                            + " Download it again.",
                    name,
                    position,
                    size));
        }
        if (position + count * itemBytes > MAX_HEADER_BYTES) {
            throw corrupt("its header runs past " + MAX_HEADER_BYTES + " bytes, which is the most that Pleat reads");
        }
    }

    /** Passes over some bytes, and returns where the window holds them. */
    private int take(int bytes) {
        requireRoom(bytes, 1);
        if (position < windowStart || position + bytes > windowEnd) {
            fill();
        }
        position += bytes;
        return (int) (position - bytes - windowStart);
    }

    private void fill() {
        int length = (int) Math.min(WINDOW_BYTES, size - position);
        file.read(position, ByteBuffer.wrap(window.array(), window.arrayOffset(), length));
        windowStart = position;
        windowEnd = position + length;
    }
}
