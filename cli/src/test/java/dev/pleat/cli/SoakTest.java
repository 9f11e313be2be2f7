package dev.pleat.cli;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.kernels.internal.device.Accelerators;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** {@link Soak} on each backend but the C kernels, whose turn comes in {@link NativeBackendTest}, where they are built. */
@EnabledOnOs(value = OS.LINUX, disabledReason = "It counts what a process holds in /proc")
class SoakTest {
    /** A thousand cycles take an emulated GPU half a minute. For them, set {@code -Dpleat.test.cycles=1000}. */
    private static final int FEW_CYCLES = Integer.getInteger("pleat.test.cycles", 21);

    @Test
    void thePortableKernelsNeitherCrashNorLeak() throws Exception {
        Soak.check(Backend.PORTABLE, FEW_CYCLES, "-XX:TieredStopAtLevel=1");
    }

    @Test
    void theVectorApiNeitherCrashesNorLeaks() throws Exception {
        Soak.check(Backend.VECTOR, 1000, "--add-modules=jdk.incubator.vector");
    }

    @Test
    void aGpuNeitherCrashesNorLeaks(@TempDir Path cache) throws Exception {
        BackendStatus status = Accelerators.status();
        assumeTrue(status.available(), status.detail());
        Soak.check(Backend.GPU, FEW_CYCLES, "-XX:TieredStopAtLevel=1", "-Dpleat.gpu.cache=" + cache);
    }
}
