package dev.pleat.fuzz;

import dev.pleat.kernels.internal.platform.Memory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.concurrent.atomic.AtomicLong;

/** Memory that fails a run if a small file asks for much of it, since -Xmx bounds only the heap. */
record SmallMemory(Memory memory, AtomicLong allocated) implements Memory {
    private static final long MOST_BYTES = 128 << 20;

    SmallMemory(Memory memory) {
        this(memory, new AtomicLong());
    }

    @Override
    public ByteBuffer allocate(int bytes) {
        if (allocated.addAndGet(bytes) > MOST_BYTES) {
            throw new AssertionError("A small file asks for " + allocated + " bytes outside the heap");
        }
        return memory.allocate(bytes);
    }

    @Override
    public ByteBuffer map(FileChannel file, long offset, int bytes) throws IOException {
        return memory.map(file, offset, bytes);
    }

    @Override
    public void close() {
        memory.close();
    }
}
