package dev.pleat.kernels.vector.internal;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Has C2 compile a prompt's products while a model loads. Until then they box every vector and run a hundred times slower,
 * on the very cores that the compiler needs. So a first pass is sooner done if it waits for them.
 */
final class Precompiler {
    // C2 takes a method after 600 calls that go round its loops 15,000 times, or after 5,000 that do not.
    private static final int LOOPING_CALLS = 1_400;
    private static final int TILE_DEPTH = 12;
    private static final int IDLE_CALLS = 3_000;
    private static final int IDLE_PER_REAL = 250;

    private static final long POLL_NANOS = 10_000_000;

    /** After this a pass goes ahead regardless. */
    private static final long PATIENCE_NANOS = 3_000_000_000L;

    private final Tiles tiles;
    private final Scratch scratch = new Scratch();
    private final float[] sums = new float[(VectorTiles.MANY + 1) * Tiles.STRIDE];
    private final ExecutorService thread = new ThreadPoolExecutor(
            0,
            1,
            1,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform().name("pleat-precompiler").daemon().factory());

    // Only that thread touches these.
    private final Set<Encoding> seen = new HashSet<>();
    private boolean begun;

    Precompiler(Tiles tiles) {
        this.tiles = tiles;
    }

    /** Starts on the kernels for these encodings. The result completes once they have been compiled. */
    Future<?> start(Collection<Encoding> encodings) {
        return thread.submit(() -> {
            if (!begun) {
                begun = true;
                repeat(LOOPING_CALLS, this::runTiles);
            }
            List<Encoding> fresh = encodings.stream().filter(seen::add).toList();
            if (!fresh.isEmpty()) {
                compile(fresh);
            }
        });
    }

    private void compile(List<Encoding> encodings) {
        try (Memory memory = Platform.current().openMemory()) {
            List<Runnable> pending = new ArrayList<>();
            encodings.forEach(encoding -> pending.add(expansion(memory, encoding)));
            Runnable tile = this::runTiles;
            pending.add(() -> repeat(LOOPING_CALLS / 10, tile));
            long deadline = System.nanoTime() + PATIENCE_NANOS;
            while (System.nanoTime() - deadline < 0) {
                pending.removeIf(Precompiler::isCompiled);
                if (pending.isEmpty()) {
                    return;
                }
                LockSupport.parkNanos(POLL_NANOS);
            }
        }
    }

    private void runTiles() {
        tiles.accumulate(scratch, TILE_DEPTH, sums, 0, VectorTiles.MANY + 1, sums, 0);
    }

    /** A few real calls show C2 every branch. Idle ones count for as much, and cost nothing. */
    private Runnable expansion(Memory memory, Encoding encoding) {
        Packed.Shape shape = new Packed.Shape(Packed.STRIP_ROWS, Tiles.DEPTH, encoding);
        PanelKernel kernel = new PanelKernel(Packed.fromWords(memory, shape, 1, () -> (_, _) -> {}), tiles);
        return () -> {
            for (int call = 0; call < IDLE_CALLS; call++) {
                kernel.expand(0, 0, call % IDLE_PER_REAL == 0 ? 2 : 0, Panel.of(scratch), 0);
            }
        };
    }

    private static void repeat(int calls, Runnable kernel) {
        for (int call = 0; call < calls; call++) {
            kernel.run();
        }
    }

    /** A compiled kernel shows itself by allocating nothing. */
    private static boolean isCompiled(Runnable kernel) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        kernel.run();
        return threads.getCurrentThreadAllocatedBytes() == before;
    }
}
