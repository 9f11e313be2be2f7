package dev.pleat.kernels.internal.platform;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;

/**
 * The platform of a JVM without arenas. It allocates by mapping deleted temporary files, because direct buffers count
 * against the heap limit. The garbage collector unmaps them.
 */
public final class FileMappings implements Platform, Memory {

    @Override
    public Memory openMemory() {
        return this;
    }

    @Override
    public void spinWait() {}

    @Override
    public ByteBuffer allocate(int bytes) {
        try (FileChannel file = FileChannel.open(
                Files.createTempFile("pleat", ".memory"),
                StandardOpenOption.READ,
                StandardOpenOption.WRITE,
                StandardOpenOption.DELETE_ON_CLOSE)) {
            // A private mapping is never written back, so a full disk cannot fault it.
            return file.map(FileChannel.MapMode.PRIVATE, 0, bytes).order(LITTLE_ENDIAN);
        } catch (IOException e) {
            throw new PleatException(
                    "Cannot reserve " + bytes + " bytes through a temporary file: " + e
                            + ". Point java.io.tmpdir at a writable folder, or use JDK 25.",
                    e);
        }
    }

    @Override
    public ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException {
        return file.map(FileChannel.MapMode.READ_ONLY, offset, bytes).order(LITTLE_ENDIAN);
    }

    @Override
    public void close() {}
}
