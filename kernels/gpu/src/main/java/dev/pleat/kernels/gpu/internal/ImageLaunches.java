package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.kernels.internal.device.Window;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Launches the kernels of images.cl. Each does what the method of its name in {@link Device} says. */
final class ImageLaunches {
    private final KernelFile file;
    private final Residents residents;

    ImageLaunches(Programs programs, Residents residents) {
        file = new KernelFile(programs, "", "images.cl");
        this.residents = residents;
    }

    void copy(Buffer input, Walk walk, int count, Buffer output) {
        Kernel kernel = file.kernel("copy_walk")
                .memory(input)
                .integer(walk.from())
                .memory(output)
                .integer(walk.to());
        int values = 1;
        for (int i = 0; i < Walk.MOST_AXES; i++) {
            int number = walk.axes().size() - 1 - i;
            if (number < 0) {
                kernel.integer(1).integer(0).integer(0);
            } else {
                Walk.Axis axis = walk.axes().get(number);
                int size = number == 0 ? count : axis.size();
                values *= size;
                kernel.integer(size)
                        .integer(axis.from().distance(GpuBuffer.stride(input)))
                        .integer(axis.to().distance(GpuBuffer.stride(output)));
            }
        }
        kernel.integer(values).items(values, 1, 1, 2L * Float.BYTES * values);
    }

    void patches(Buffer input, Window window, Buffer output) {
        slide(file.kernel("patches"), input, window, input.width() * window.taps(), output);
    }

    void depthwise(Buffer input, Window window, float[] weights, float @Nullable [] bias, Buffer output) {
        slide(
                file.kernel("depthwise").memory(residents.vector(weights)).memory(residents.vector(bias)),
                input,
                window,
                input.width(),
                output);
    }

    @SuppressWarnings("EnumOrdinal") // images.cl lists them in the same order
    void pool(Buffer input, Window window, Window.Pooling pooling, Buffer output) {
        slide(file.kernel("pool").integer(pooling.ordinal()), input, window, input.width(), output);
    }

    /** A launch has one dimension, since an image may have more pixels than the others allow. */
    private static void slide(Kernel kernel, Buffer input, Window window, int width, Buffer output) {
        window.shape(input, width, output);
        for (Window.Axis axis : Arrays.asList(window.depth(), window.height(), window.width())) {
            kernel.integer(axis.inputs())
                    .integer(axis.outputs())
                    .integer(axis.taps())
                    .integer(axis.stride())
                    .integer(axis.dilation())
                    .integer(axis.before())
                    .integer(axis.after());
        }
        kernel.memory(input)
                .integer(input.width())
                .memory(output)
                .integer(output.rows())
                .items(output.rows() * width, 1, 1, GpuBuffer.bytes(input) + GpuBuffer.bytes(output));
    }
}
