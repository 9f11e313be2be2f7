package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** One device's share of the thread pool, with scratch memory for each of its threads. */
final class Workers {
    /** Below about this many simple operations, handing work to another core costs more than it saves. */
    private static final int WORTH_SHARING = 1 << 14;

    private final ThreadPool pool = ThreadPool.shared();
    private final KernelSet kernels;
    private final Scratch[] scratch;

    /** Made at once, since it may lie outside the heap, where a running model should not grow. */
    private final @Nullable Object[] own;

    Workers(int threads, KernelSet kernels) {
        this.kernels = kernels;
        scratch = new Scratch[threads];
        own = new Object[threads];
        Arrays.setAll(own, worker -> kernels.newOwnScratch());
    }

    /** Leaves the scratch memory to the collector. */
    void close() {
        Arrays.fill(scratch, null);
        Arrays.fill(own, null);
    }

    int threads() {
        return scratch.length;
    }

    /** @param cost roughly how many vector operations all the tasks take together */
    void run(int tasks, long cost, ThreadPool.Task task) {
        pool.run(cost < WORTH_SHARING ? 1 : threads(), tasks, task);
    }

    Scratch scratch(int worker) {
        if (scratch[worker] == null) {
            scratch[worker] = new Scratch(own[worker] == null ? kernels.newOwnScratch() : own[worker]);
        }
        return scratch[worker];
    }
}
