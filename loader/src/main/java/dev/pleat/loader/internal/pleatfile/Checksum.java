package dev.pleat.loader.internal.pleatfile;

import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.util.zip.CRC32;

/** The CRC32 and the count of the bytes written to it. */
final class Checksum implements SafetensorsWriter.Sink {
    /** The JVM cannot collect garbage during one update, which may be waiting for a disk. */
    private static final int MOST_AT_ONCE = 1 << 20;

    private final CRC32 crc = new CRC32();
    private long bytes;

    @Override
    public void write(ByteBuffer buffer) {
        bytes += buffer.remaining();
        for (int end = buffer.limit(); buffer.position() < end; ) {
            ((Buffer) buffer).limit(buffer.position() + Math.min(end - buffer.position(), MOST_AT_ONCE));
            crc.update(buffer);
        }
    }

    long value() {
        return crc.getValue();
    }

    long bytes() {
        return bytes;
    }
}
