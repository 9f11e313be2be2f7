package dev.pleat.kernels.vector.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.vector.internal.Precompiler.Rehearsal;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;

class PrecompilerTest {
    /** Stands for a kernel that boxes its vectors until it has been called so often. */
    private static final class Kernel implements Rehearsal {
        private final long callsToCompile;
        long calls;
        volatile Object box;

        Kernel(long callsToCompile) {
            this.callsToCompile = callsToCompile;
        }

        @Override
        public void run(boolean real) {
            if (++calls < callsToCompile && real) {
                box = new int[8];
            }
        }
    }

    @Test
    void waitsUntilEveryKernelHasStoppedAllocating() throws Exception {
        Kernel quick = new Kernel(0);
        Kernel slow = new Kernel(5_000);
        new Precompiler(Duration.ofMinutes(1))
                .start(_ -> Map.of("quick", quick, "slow", slow))
                .get();
        assertThat(slow.calls).isGreaterThanOrEqualTo(5_000);
        assertThat(slow.box).isNotNull();
        assertThat(quick.calls).isPositive();
    }

    @Test
    void aKernelThatNeverStopsIsWaitedForOnlyOnce() throws Exception {
        Precompiler precompiler = new Precompiler(Duration.ZERO);
        Kernel never = new Kernel(Long.MAX_VALUE);
        Kernel other = new Kernel(0);
        precompiler.start(_ -> Map.of("never", never)).get();
        long calls = never.calls;
        precompiler.start(_ -> Map.of("never", never, "other", other)).get();
        assertThat(never.calls).isPositive().isEqualTo(calls);
        assertThat(other.calls).isPositive();
    }
}
