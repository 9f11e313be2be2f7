package dev.pleat.kernels.internal.platform;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** Owns memory outside the Java heap, and frees all of it at once. Its buffers are little-endian. */
public interface Memory extends AutoCloseable {
    /** Zeroed memory, aligned to 64 bytes. */
    ByteBuffer allocate(int bytes);

    /** A read-only mapping, which outlives the channel. */
    ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException;

    /** Frees everything. No buffer may be in use. May be called twice. */
    @Override
    void close();
}
