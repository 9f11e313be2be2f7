package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.cpu.KernelSet;
import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** A large model's kernels are compiled from a few calls on zeros, and must then take real work without being compiled again. */
class PrecompilationTest {
    private static final List<Encoding> ENCODINGS = List.of(
            IntegerEncoding.symmetric(5, 32),
            new IntegerEncoding(4, 32, FloatEncoding.F16, 6, IntegerEncoding.Offset.MINIMUM, List.of()),
            new TwoOfFour(IntegerEncoding.symmetric(4, 32)));

    /** Far fewer than make the JIT take notice of a routine. */
    private static final int CALLS = 3;

    @Test
    void preparedKernelsAllocateNothingAndWereNeverCompiledByC1() throws Exception {
        String log = ChildJvm.run(
                PrecompilationTest.class,
                "-Xlog:nmethod+install",
                "-XX:-BackgroundCompilation",
                "-Dpleat.test.patience=60",
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:-UseSwitchProfiling");
        assertThat(log.lines().filter(line -> line.contains(".TokenProduct_")))
                .hasSizeGreaterThanOrEqualTo(ENCODINGS.size())
                .allMatch(line -> line.contains("(4)"));
    }

    public static void main(String[] arguments) throws Exception {
        Random random = new Random(4);
        KernelSet kernels = Devices.kernels(Backend.VECTOR);
        try (Memory memory = Platform.current().openMemory()) {
            for (boolean generated : new boolean[] {false, true}) {
                for (Encoding encoding : ENCODINGS) {
                    kernels.warmUp(List.of(encoding), generated).get();
                    Packed weights = KnownMatrix.random(memory, encoding, 80, 600, false, random)
                            .packed();
                    StripKernel kernel = generated ? kernels.forGenerated(weights) : kernels.forPrompts(weights);
                    assertThat(leastAllocated(kernel, weights))
                            .as("%s, generated: %s", encoding, generated)
                            .isZero();
                }
            }
        }
    }

    private static long leastAllocated(StripKernel kernel, Packed weights) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        Operand input = new Operand();
        input.reshape(13, weights.columns());
        kernel.staging().reserve(input);
        Scratch scratch = new Scratch(Devices.kernels(Backend.VECTOR).newOwnScratch());
        long least = Long.MAX_VALUE;
        for (int call = 0; call < CALLS; call++) {
            long before = threads.getCurrentThreadAllocatedBytes();
            kernel.multiply(input, 0, input.tokens(), 0, weights.strips(), scratch);
            least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
        }
        return least;
    }
}
