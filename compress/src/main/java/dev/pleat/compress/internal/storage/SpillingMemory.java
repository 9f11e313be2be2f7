package dev.pleat.compress.internal.storage;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.FileFailure;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Memory for weights that keeps a large model out of RAM. What exceeds an allowance lies in a temporary file, whose
 * pages are let go as the work moves on and come back when they are touched.
 */
public final class SpillingMemory implements Memory {
    private static final int ALIGNMENT = 64;
    private static final long MODEL_BYTES_IN_RAM = 768 << 20;
    private static final long BYTES_BETWEEN_EVICTIONS = 64 << 20;

    private final Arena arena = Arena.ofShared();
    private final List<MemorySegment> mapped = new ArrayList<>();
    private final Path path;
    private long allowance;
    private long sinceEviction;
    private @Nullable FileChannel file;

    /** With the allowance for a whole model. */
    public SpillingMemory(Path output) {
        this(output, MODEL_BYTES_IN_RAM);
    }

    /** The file goes beside the output, since the system's temporary folder is often in RAM itself. */
    public SpillingMemory(Path output, long allowance) {
        path = output.toAbsolutePath().resolveSibling(".pleat-" + UUID.randomUUID() + ".spill");
        this.allowance = allowance;
    }

    @Override
    public synchronized ByteBuffer allocate(int bytes) {
        if (bytes <= allowance) {
            allowance -= bytes;
            return arena.allocate(bytes, ALIGNMENT).asByteBuffer().order(LITTLE_ENDIAN);
        }
        sinceEviction += bytes;
        if (sinceEviction > BYTES_BETWEEN_EVICTIONS) {
            sinceEviction = 0;
            mapped.forEach(MemorySegment::unload);
        }
        try {
            return spill(bytes);
        } catch (IOException e) {
            throw FileFailure.writing("temporary weights in " + path.getParent(), e);
        }
    }

    private ByteBuffer spill(int bytes) throws IOException {
        if (file == null) {
            file = FileChannel.open(
                    path,
                    StandardOpenOption.CREATE_NEW,
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE,
                    StandardOpenOption.DELETE_ON_CLOSE);
        }
        // Writing claims the disk now. A full one would otherwise show as a fault at some later store.
        long start = file.size();
        long end = start + (long) Math.ceilDiv(bytes, ALIGNMENT) * ALIGNMENT;
        ByteBuffer zeros = ByteBuffer.allocate(1 << 20);
        for (long at = start; at < end; ) {
            at += file.write(zeros.clear().limit((int) Math.min(zeros.capacity(), end - at)), at);
        }
        return keep(file.map(FileChannel.MapMode.READ_WRITE, start, bytes, arena));
    }

    @Override
    public synchronized ByteBuffer map(FileChannel channel, long offset, int bytes) throws IOException {
        return keep(channel.map(FileChannel.MapMode.READ_ONLY, offset, bytes, arena));
    }

    /** The same memory, for a user whose closing must not free it. */
    public Memory lend() {
        return new Memory() {
            @Override
            public ByteBuffer allocate(int bytes) {
                return SpillingMemory.this.allocate(bytes);
            }

            @Override
            public ByteBuffer map(FileChannel channel, long offset, int bytes) throws IOException {
                return SpillingMemory.this.map(channel, offset, bytes);
            }

            @Override
            public void close() {}
        };
    }

    private ByteBuffer keep(MemorySegment segment) {
        mapped.add(segment);
        return segment.asByteBuffer().order(LITTLE_ENDIAN);
    }

    @Override
    public synchronized void close() {
        if (arena.scope().isAlive()) {
            arena.close();
        }
        try {
            if (file != null) {
                file.close();
            }
        } catch (IOException e) {
            throw FileFailure.writing(path.toString(), e);
        }
    }
}
