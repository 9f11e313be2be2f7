package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Hands out cache pages outside the heap, and keeps returned ones for reuse until it is trimmed or closed. */
final class PagePool implements AutoCloseable {
    private static final int CHUNK_BYTES = 1 << 21;

    /** {@code size} bytes of {@code memory}, from {@code offset} on. */
    record Page(Chunk chunk, ByteBuffer memory, PageKernel kernel, int offset, int size) {}

    /** The memory of some pages, which can be freed once none of them is taken. */
    static final class Chunk {
        private final Memory owner = Platform.current().openMemory();
        private int bytes;
        private int taken;

        /** How many caches hold each page. */
        private int[] holders = {};
    }

    private final KernelSet kernels;
    private final List<Chunk> chunks = new ArrayList<>();
    private final Map<Integer, ArrayDeque<Page>> free = new HashMap<>();

    PagePool(KernelSet kernels) {
        this.kernels = kernels;
    }

    /** A page that holds zeros or an earlier owner's values. */
    Page take(int size) {
        ArrayDeque<Page> pages = shelf(size);
        if (pages.isEmpty()) {
            int count = Math.max(1, CHUNK_BYTES / size);
            Chunk chunk = new Chunk();
            chunks.add(chunk);
            ByteBuffer memory = chunk.owner.allocate(count * size);
            chunk.bytes = count * size;
            chunk.holders = new int[count];
            PageKernel kernel = kernels.pages(memory);
            for (int i = 0; i < count; i++) {
                pages.addLast(new Page(chunk, memory, kernel, i * size, size));
            }
        }
        Page page = pages.removeFirst();
        page.chunk().taken++;
        return share(page);
    }

    /** Adds a holder. Each gives the page back. */
    Page share(Page page) {
        page.chunk().holders[page.offset() / page.size()]++;
        return page;
    }

    void give(Page page) {
        if (--page.chunk().holders[page.offset() / page.size()] == 0) {
            page.chunk().taken--;
            shelf(page.size()).addFirst(page);
        }
    }

    private ArrayDeque<Page> shelf(int size) {
        return free.computeIfAbsent(size, unused -> new ArrayDeque<>());
    }

    /** Frees the chunks that nobody uses, and says how many bytes they had. */
    long trim() {
        for (ArrayDeque<Page> pages : free.values()) {
            pages.removeIf(page -> page.chunk().taken == 0);
        }
        long bytes = 0;
        for (Chunk chunk : chunks) {
            if (chunk.taken == 0) {
                chunk.owner.close();
                bytes += chunk.bytes;
            }
        }
        chunks.removeIf(chunk -> chunk.taken == 0);
        return bytes;
    }

    @Override
    public void close() {
        free.clear();
        chunks.forEach(chunk -> chunk.owner.close());
        chunks.clear();
    }
}
