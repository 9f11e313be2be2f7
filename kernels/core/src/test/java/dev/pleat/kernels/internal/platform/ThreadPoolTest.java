package dev.pleat.kernels.internal.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class ThreadPoolTest {
    private final ThreadPool pool = ThreadPool.shared();

    @Test
    void runsEachTaskOnceForCallersThatCompete() throws Exception {
        Callable<Void> caller = () -> {
            Random random = new Random(5);
            for (int round = 0; round < 500; round++) {
                int threads = 1 + random.nextInt(4);
                int[] runs = new int[random.nextInt(20)];
                pool.run(threads, runs.length, (task, worker) -> runs[task] += worker < threads ? 1 : 100);
                assertThat(Arrays.stream(runs)).allMatch(count -> count == 1);
            }
            return null;
        };
        ExecutorService callers = Executors.newFixedThreadPool(3);
        try {
            for (Future<Void> result : callers.invokeAll(List.of(caller, caller, caller))) {
                result.get();
            }
        } finally {
            callers.shutdown();
        }
    }

    @Test
    void aFailureReachesTheCallerAndLeavesThePoolUsable() {
        assertThatThrownBy(() -> pool.run(2, 9, (task, worker) -> {
                    throw new PleatException("no good");
                }))
                .hasMessage("no good");
        AtomicInteger runs = new AtomicInteger();
        pool.run(2, 9, (task, worker) -> runs.incrementAndGet());
        assertThat(runs).hasValue(9);
    }
}
