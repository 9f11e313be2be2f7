package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import java.io.IOException;
import java.io.InputStream;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/**
 * A run of a channel's bytes. Reads are positional, so threads may share it.
 *
 * @param file what to call it in messages
 */
public record Region(String file, FileChannel channel, long offset, long length) {
    /** The JDK reads into a heap buffer through a direct one of the same size, which it keeps. */
    private static final int MOST_AT_ONCE = 1 << 18;

    public Region part(long from, long bytes) {
        if (from < 0 || bytes < 0 || bytes > length - from) {
            throw new IndexOutOfBoundsException(bytes + " bytes from " + from + " of " + length);
        }
        return new Region(file, channel, offset + from, bytes);
    }

    /** Fills what remains of {@code target}. */
    public void read(long from, ByteBuffer target) {
        long at = part(from, target.remaining()).offset;
        int end = target.limit();
        try {
            while (target.position() < end) {
                ((Buffer) target).limit(target.position() + Math.min(end - target.position(), MOST_AT_ONCE));
                int count = channel.read(target, at);
                if (count < 0) {
                    throw new PleatException(file + " was cut short while it was being read. Download it again.");
                }
                at += count;
            }
        } catch (IOException e) {
            throw FileFailure.reading(file, e);
        }
    }

    public InputStream stream() {
        return new InputStream() {
            private long position;

            @Override
            public int read() {
                byte[] one = new byte[1];
                return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
            }

            @Override
            public int read(byte[] target, int from, int most) {
                if (most > 0 && position == length) {
                    return -1;
                }
                int count = (int) Math.min(most, length - position);
                Region.this.read(position, ByteBuffer.wrap(target, from, count));
                position += count;
                return count;
            }
        };
    }

    /** The mapping outlives the channel, and lasts as long as {@code memory}. */
    public ByteBuffer map(Memory memory, long from, int bytes) {
        try {
            return memory.map(channel, part(from, bytes).offset, bytes);
        } catch (IOException e) {
            throw FileFailure.reading(file, e);
        }
    }
}
