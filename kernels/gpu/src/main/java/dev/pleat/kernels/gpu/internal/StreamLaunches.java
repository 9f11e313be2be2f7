package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Streams;

/** Launches the kernels of streams.cl. */
final class StreamLaunches {
    private static final String MACROS =
            "#define MOST_STREAMS " + Streams.MOST + "\n#define LARGEST_FACTOR " + Streams.LARGEST_FACTOR + "\n";

    private final KernelFile file;
    private final Residents residents;

    StreamLaunches(Programs programs, Residents residents) {
        file = new KernelFile(programs, MACROS, "streams.cl");
        this.residents = residents;
    }

    /** With the arguments that all of them start with. */
    private Kernel kernel(String name, Streams streams, Buffer weights) {
        return file.kernel(name)
                .memory(residents.vector(streams.table()))
                .integer(streams.count())
                .memory(weights)
                .integer(weights.width());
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
