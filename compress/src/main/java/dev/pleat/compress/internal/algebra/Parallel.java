package dev.pleat.compress.internal.algebra;

import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.function.IntConsumer;
import java.util.function.Supplier;

/**
 * Parallel loops on Pleat's one pool. OpenBLAS itself runs on the calling thread alone, so the two never compete, and
 * work is cut at the same places for any number of threads, so results do not depend on it.
 */
public final class Parallel {
    private static final ScopedValue<Integer> THREADS = ScopedValue.newInstance();

    private Parallel() {}

    /** Does the work, letting its loops use this many threads. */
    public static <T> T with(int threads, Supplier<T> work) {
        return ScopedValue.where(THREADS, threads).call(work::get);
    }

    /** One outside {@link #with}, and inside a loop. */
    public static int threads() {
        return THREADS.orElse(1);
    }

    /** Runs tasks 0 to {@code count - 1}. They may use matrices and loops of their own, but cannot run a model. */
    public static void forEach(int count, IntConsumer task) {
        if (count == 1) {
            task.accept(0);
            return;
        }
        int threads = threads();
        ScopedValue.where(THREADS, 1)
                .run(() -> ThreadPool.shared().run(threads, count, (index, _) -> task.accept(index)));
    }

    /** Cuts 0 to {@code length} into runs of {@code step}, of which the last may be shorter. */
    public static void forEachRun(int length, int step, Run task) {
        forEach(Math.ceilDiv(length, step), run -> task.accept(run * step, Math.min(length, (run + 1) * step)));
    }

    @FunctionalInterface
    public interface Run {
        void accept(int from, int to);
    }
}
