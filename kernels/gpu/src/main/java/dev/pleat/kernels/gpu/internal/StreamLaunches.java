package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Streams;
import java.util.HashMap;
import java.util.Map;

/** Launches the kernels of streams.cl. */
final class StreamLaunches {
    private final Programs programs;
    private final Residents residents;
    private final Map<String, Kernel> kernels = new HashMap<>();

    StreamLaunches(Programs programs, Residents residents) {
        this.programs = programs;
        this.residents = residents;
    }

    /** With the arguments that all of them start with. */
    private Kernel kernel(String name, Streams streams, Buffer weights) {
        return kernels.computeIfAbsent(name, key -> programs.kernel(key, "", source(), Programs.USUAL_LANES))
                .with()
                .memory(residents.vector(streams.table()))
                .integer(streams.count())
                .memory(weights)
                .integer(weights.width());
    }

    private static String source() {
        return "#define MOST_STREAMS " + Streams.MOST + "\n#define LARGEST_FACTOR " + Streams.LARGEST_FACTOR + "\n"
                + Programs.source("streams.cl");
    }

    void weigh(Buffer logits, Streams streams, Buffer weights) {
        weights.reshapeLike(logits, streams.weights());
        kernel("weigh_streams", streams, weights)
                .memory(logits)
                .integer(logits.width())
                .items(weights.width(), weights.rows(), 1, GpuBuffer.bytes(logits) + GpuBuffer.bytes(weights));
    }

    void read(Buffer state, Streams streams, Buffer weights, Buffer output) {
        output.reshapeLike(state, state.width() / streams.count());
        launch(kernel("read_streams", streams, weights), state, output, 1);
    }

    void write(Buffer update, Streams streams, Buffer weights, Buffer state) {
        launch(kernel("write_streams", streams, weights), state, update, 2);
    }

    private static void launch(Kernel kernel, Buffer state, Buffer single, int passes) {
        kernel.memory(state)
                .memory(single)
                .integer(single.width())
                .items(single.width(), single.rows(), 1, passes * GpuBuffer.bytes(state) + GpuBuffer.bytes(single));
    }
}
