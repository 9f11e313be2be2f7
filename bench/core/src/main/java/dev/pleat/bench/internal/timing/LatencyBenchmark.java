package dev.pleat.bench.internal.timing;

import dev.pleat.bench.LatencyReport;
import dev.pleat.bench.LatencyReport.Work;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.encoding.EngineEncoder;
import dev.pleat.runtime.internal.network.DeviceNetwork;
import dev.pleat.runtime.internal.network.RandomInputs;
import java.time.Duration;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Times whole runs of an encoder or a network on random inputs. */
public final class LatencyBenchmark {
    private LatencyBenchmark() {}

    /** Loading is timed from {@code loadStart}, a {@link System#nanoTime}, since the caller may have begun it. */
    public static LatencyReport ofEncoder(Supplier<TextEncoder> loader, Work work, long loadStart) {
        try (TextEncoder encoder = loader.get()) {
            EngineEncoder own = (EngineEncoder) encoder;
            int tokens = work.length() > 0 ? work.length() : Math.min(128, encoder.maxTokens());
            return measure(
                    own.onRandomTokens(work.batch(), tokens),
                    own.device(),
                    work,
                    work.batch() + " × " + tokens + " tokens",
                    encoder.weightBytes(),
                    loadStart);
        }
    }

    public static LatencyReport ofNetwork(Supplier<Network> loader, Work work) {
        long loadStart = System.nanoTime();
        try (Network network = loader.get()) {
            Map<String, Tensor> inputs = RandomInputs.of(network.inputs(), work.batch(), work.length());
            if (work.batch() > 1
                    && network.inputs().stream()
                            .allMatch(spec -> spec.shape() != null && RandomInputs.batchAxis(spec.shape()) < 0)) {
                throw new PleatException(network.name() + " takes only " + network.inputs()
                        + ". For batches, export it with a dynamic axis.");
            }
            String input = inputs.values().stream().map(Tensor::toString).collect(Collectors.joining(", "));
            return measure(
                    () -> network.run(inputs),
                    ((DeviceNetwork) network).device(),
                    work,
                    input,
                    network.weightBytes(),
                    loadStart);
        }
    }

    private static LatencyReport measure(
            Runnable run, Device device, Work work, String input, long weightBytes, long loadStart) {
        double loadMillis = (System.nanoTime() - loadStart) / 1e6;
        Supplier<Duration> timed = () -> {
            long start = System.nanoTime();
            run.run();
            return Duration.ofNanos(System.nanoTime() - start);
        };
        WarmUp warmUp = new WarmUp(work.warmUp());
        boolean warm = false;
        while (!warm) {
            warm = warmUp.isOverAfter(timed.get(), Duration.ZERO);
        }
        Samples samples =
                new Samples(1, Stream.generate(timed).limit(work.runs()).collect(Collectors.toList()));
        return new LatencyReport(
                samples.percentileMillis(0.5).getAsDouble(),
                samples.percentileMillis(0.95).getAsDouble(),
                samples.percentileMillis(0.99).getAsDouble(),
                work.runs(),
                input,
                weightBytes,
                ResidentMemory.peakBytes(),
                device.backend().id(),
                device.threads(),
                loadMillis,
                device.description(),
                KernelCosts.of("run", device.profile(run)));
    }
}
