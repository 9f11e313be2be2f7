package dev.pleat.kernels.vector.internal;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.lang.foreign.MemorySegment;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;

/**
 * Has C2 compile kernels ahead of their use. Until then they box every vector and run a hundred times slower, on the very cores
 * that the compiler needs, and make it busy with the JDK's stand-ins for vector instructions. So a pass is sooner done if it waits.
 */
final class Precompiler {
    /** C2 takes a method after 5,000 calls. A few real ones show it every branch, and idle ones count for as much. */
    private static final int IDLE_PER_REAL = 1_000;

    private static final long POLL_NANOS = 5_000_000;

    /** Calls a kernel on a little work, or on none, which must take no vector operation. */
    interface Rehearsal {
        void run(boolean real);
    }

    private final ExecutorService thread = new ThreadPoolExecutor(
            0,
            1,
            1,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform().name("pleat-precompiler").daemon().factory());

    /** The names of the kernels that have outlasted its patience, which nobody waits for again. Only its thread touches them. */
    private final Set<String> hopeless = new HashSet<>();

    private final Duration patience;

    /** @param patience after which a pass goes ahead regardless */
    Precompiler(Duration patience) {
        this.patience = patience;
    }

    /** The result completes once the kernels have been compiled. Their rehearsals, by name, are made and run on one thread. */
    Future<?> start(Function<Memory, Map<String, Rehearsal>> rehearsals) {
        return thread.submit(() -> {
            loadSegmentClasses();
            try (Memory memory = Platform.current().openMemory()) {
                Map<String, Rehearsal> wanted = new LinkedHashMap<>(rehearsals.apply(memory));
                wanted.keySet().removeAll(hopeless);
                compile(wanted);
            }
        });
    }

    /** A kernel is compiled again if a new kind of segment appears after it, as when a model is mapped. */
    private static void loadSegmentClasses() {
        MemorySegment _ = MemorySegment.ofArray(new byte[0]);
        Class.forName(Object.class.getModule(), "jdk.internal.foreign.MappedMemorySegmentImpl");
    }

    /** All are asked in each round, since C2 may take back what it has compiled. */
    private void compile(Map<String, Rehearsal> rehearsals) {
        long start = System.nanoTime();
        for (List<String> slow = round(rehearsals); !slow.isEmpty(); slow = round(rehearsals)) {
            if (System.nanoTime() - start > patience.toNanos()) {
                hopeless.addAll(slow);
                return;
            }
            LockSupport.parkNanos(POLL_NANOS);
        }
    }

    /** Exercises those that are not yet compiled, and names them. */
    private static List<String> round(Map<String, Rehearsal> rehearsals) {
        List<String> slow = new ArrayList<>();
        rehearsals.forEach((name, rehearsal) -> {
            if (allocates(rehearsal)) {
                slow.add(name);
                for (int call = 0; call < IDLE_PER_REAL; call++) {
                    rehearsal.run(false);
                }
            }
        });
        return slow;
    }

    /** A compiled kernel shows itself by allocating nothing. */
    private static boolean allocates(Rehearsal rehearsal) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        rehearsal.run(true);
        return threads.getCurrentThreadAllocatedBytes() != before;
    }
}
