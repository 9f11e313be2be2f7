package dev.pleat.bench.jmh;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/** Copies of one 2048 × 2048 map, enough of them that decoding reads from memory and not from a cache. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@Warmup(iterations = 3, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(value = 1, jvmArgsAppend = "--add-modules=jdk.incubator.vector")
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up
public abstract class Projections {
    static final int WIDTH = 2048;

    private static final int COPIES = 64;

    /** One is a generated token, and more are a prompt. */
    @Param({"1", "264"})
    public int tokens;

    @Param("VECTOR")
    public Backend backend;

    @Param("1")
    public int threads;

    private final RandomWeights weights = new RandomWeights();
    private final Projection[] copies = new Projection[COPIES];
    private Device device;
    private int next;

    Projections() {}

    abstract Form form(RandomWeights weights);

    @Setup
    public void open() {
        device = Devices.open(backend, threads);
        Buffer input = Inputs.gaussian(device, tokens, WIDTH);
        Map<Integer, Buffer> scratch = new HashMap<>();
        Arrays.setAll(
                copies,
                _ -> new Projection(
                        input,
                        List.of(Linear.of(form(weights))),
                        slot -> scratch.computeIfAbsent(slot, _ -> device.newBuffer())));
    }

    @Benchmark
    public Buffer[] multiply() {
        next = (next + 1) % COPIES;
        return copies[next].run(device);
    }

    @TearDown
    public void close() {
        device.close();
        weights.close();
    }
}
