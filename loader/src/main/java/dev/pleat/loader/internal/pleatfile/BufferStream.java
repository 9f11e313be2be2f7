package dev.pleat.loader.internal.pleatfile;

import java.io.InputStream;
import java.nio.ByteBuffer;

/** Reads what remains of a buffer. */
final class BufferStream extends InputStream {
    private final ByteBuffer bytes;

    BufferStream(ByteBuffer bytes) {
        this.bytes = bytes;
    }

    @Override
    public int read() {
        return bytes.hasRemaining() ? bytes.get() & 0xFF : -1;
    }

    @Override
    public int read(byte[] target, int from, int most) {
        if (most > 0 && !bytes.hasRemaining()) {
            return -1;
        }
        int count = Math.min(most, bytes.remaining());
        bytes.get(target, from, count);
        return count;
    }
}
