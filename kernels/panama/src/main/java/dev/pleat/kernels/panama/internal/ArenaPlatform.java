package dev.pleat.kernels.panama.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** Memory in shared arenas: closing frees it at once, and a late access throws where it might have crashed. */
public final class ArenaPlatform implements Platform {
    /** Called by name. */
    public ArenaPlatform() {}

    @Override
    public Memory openMemory() {
        return new ArenaMemory();
    }

    @Override
    public void spinWait() {
        Thread.onSpinWait();
    }

    private static final class ArenaMemory implements Memory {
        private final Arena arena = Arena.ofShared();

        @Override
        public ByteBuffer allocate(int bytes) {
            try {
                return arena.allocate(bytes, LINE_BYTES).asByteBuffer().order(LITTLE_ENDIAN);
            } catch (OutOfMemoryError e) {
                throw new PleatException(
                        "The system has no memory for " + bytes + " more bytes. Use a smaller model or context.", e);
            }
        }

        @Override
        public ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException {
            return file.map(FileChannel.MapMode.READ_ONLY, offset, bytes, arena)
                    .asByteBuffer()
                    .order(LITTLE_ENDIAN);
        }

        @Override
        public synchronized void close() {
            if (arena.scope().isAlive()) {
                arena.close();
            }
        }
    }
}
