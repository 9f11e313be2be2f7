package dev.pleat.loader.internal.pleatfile;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import java.nio.ByteBuffer;

/** What the reader and the writer of .pleat files agree on. See docs/format.md. */
final class Container {
    /** Keys of the safetensors metadata. */
    static final String MANIFEST = "pleat";

    static final String MANIFEST_CHECKSUM = "pleat.crc32";

    /** The version of the order of a tensor's bytes. A kernel that needs another order gets a new number. */
    static final int LAYOUT = 1;

    private Container() {}

    /** The size of the tensor that holds a matrix, which is padded so that the next is aligned. */
    static long paddedBytes(Packed matrix) {
        return matrix.bytes() + (-matrix.bytes() & (SafetensorsWriter.ALIGNMENT - 1));
    }

    static String checksum(String manifest) {
        Checksum checksum = new Checksum();
        checksum.write(ByteBuffer.wrap(manifest.getBytes(UTF_8)));
        return Long.toString(checksum.value());
    }
}
