package dev.pleat.kernels.internal.platform;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** What keeps a slow core from holding up the fast ones. The timeout only turns a deadlock into a failure. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class UnevenCoresTest {
    private static final int TASKS = 20;

    @Test
    void aStalledThreadsTasksGoToTheOthersWhichThenSleep() {
        Thread[] ranOn = new Thread[TASKS];
        CountDownLatch rest = new CountDownLatch(TASKS - 1);
        ThreadPool.shared().run(2, TASKS, (task, worker) -> {
            ranOn[task] = Thread.currentThread();
            if (task > 0) {
                rest.countDown();
            }
            while (task == 0 && rest.getCount() > 0) {
                LockSupport.parkNanos(100_000);
            }
        });
        assertThat(ranOn[1])
                .as("the thread of the task behind the stalled one")
                .isNotNull()
                .isNotEqualTo(ranOn[0]);

        Thread hired = ranOn[0].equals(Thread.currentThread()) ? ranOn[1] : ranOn[0];
        while (hired.getState() != Thread.State.WAITING) {
            LockSupport.parkNanos(100_000);
        }
    }
}
