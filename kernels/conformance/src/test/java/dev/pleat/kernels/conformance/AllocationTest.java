package dev.pleat.kernels.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A kernel that C2 fails to inline whole still gives right answers, but boxes every vector and runs a hundred times
 * slower. Each width runs in a JVM of its own, since an emulated width would box them too. It has no type profiles: a
 * kernel that needs one boxes its vectors in those processes where other kernels have clouded it.
 */
class AllocationTest {
    /** The largest routine of each kind. */
    private static final List<Encoding> ENCODINGS = List.of(
            FloatEncoding.F16,
            IntegerEncoding.symmetric(4, 32),
            IntegerEncoding.oneLevel(7, 16, FloatEncoding.F16, IntegerEncoding.Offset.MINIMUM),
            new IntegerEncoding(6, 16, FloatEncoding.F16, 8, IntegerEncoding.Offset.NONE, List.of()),
            new IntegerEncoding(4, 32, FloatEncoding.F16, 6, IntegerEncoding.Offset.NONE, KnownMatrix.CODEBOOK),
            Float8Encoding.of(2048, FloatEncoding.F32),
            new TwoOfFour(IntegerEncoding.symmetric(4, 16)),
            new TwoOfFour(IntegerEncoding.symmetric(8, 16)),
            new TwoOfFour(Float8Encoding.of(16, FloatEncoding.F16)),
            new Bitmask(IntegerEncoding.symmetric(4, 16)),
            new Bitmask(IntegerEncoding.symmetric(8, 16)),
            new Bitmask(FloatEncoding.F16),
            new Bitmask(FloatEncoding.F32));

    /** Several times what the JIT needs to take notice. */
    private static final int ROUNDS = 5_000;

    @ParameterizedTest
    @ValueSource(ints = {16, 32, 64})
    void compiledKernelsAllocateNothing(int vectorBytes) throws Exception {
        ChildJvm.run(
                AllocationTest.class,
                "-XX:MaxVectorSize=" + vectorBytes,
                "-XX:-BackgroundCompilation",
                "-XX:CompileThresholdScaling=0.1",
                "-XX:TypeProfileWidth=0",
                "-XX:TypeProfileLevel=0");
    }

    public static void main(String[] arguments) {
        Random random = new Random(4);
        List<String> allocating = new ArrayList<>();
        try (Memory memory = Platform.current().openMemory();
                Device device = Devices.open(Backend.VECTOR, 1)) {
            Buffer output = device.newBuffer();
            for (Encoding encoding : ENCODINGS) {
                Packed weights = KnownMatrix.random(memory, encoding, 16, 64, false, random)
                        .packed();
                Buffer input = Rows.write(device, Rows.gaussian(14, 64, random), 1);
                Product[] products = {new Product(input, weights, null, output, false)};
                if (!settles(() -> device.multiply(products))) {
                    allocating.add(encoding.toString());
                }
            }
            Buffer input = Rows.write(device, Rows.gaussian(1, 64, random), 1);
            Norm norm = Norm.layer(new float[64], new float[64], 1);
            Activation[] activations = Activation.values();
            Runnable rows = () -> {
                device.hadamard(input, 64, output);
                device.rotate(output, 64, input);
                device.normalize(output, norm, output);
                for (Activation activation : activations) {
                    device.activate(output, activation, input);
                }
            };
            if (!settles(rows)) {
                allocating.add("row operations");
            }
            Heads heads = Heads.grouped(32, 2, 2, 1, 0);
            KeyValueCache cache = device.newCache(heads);
            Spans first = new OneSpan(cache, 0, 1);
            if (!settles(() -> device.attend(input, input, input, heads, first, output))) {
                allocating.add("attention");
            }
        }
        assertThat(allocating).isEmpty();
    }

    private static boolean settles(Runnable work) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        for (int round = 0; round < ROUNDS; round++) {
            long before = threads.getCurrentThreadAllocatedBytes();
            work.run();
            if (threads.getCurrentThreadAllocatedBytes() == before) {
                return true;
            }
        }
        return false;
    }
}
