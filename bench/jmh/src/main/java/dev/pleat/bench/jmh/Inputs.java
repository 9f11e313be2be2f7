package dev.pleat.bench.jmh;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import java.util.Random;

/** Activations for timing. */
public final class Inputs {
    private Inputs() {}

    /** One row is a generated token, and more are a prompt. */
    public static Buffer gaussian(Device device, int tokens, int width) {
        Buffer buffer = device.newBuffer();
        buffer.reshape(tokens, tokens == 1 ? 1 : 0, width);
        Random random = new Random(0);
        float[] values = new float[width];
        for (int row = 0; row < tokens; row++) {
            for (int i = 0; i < width; i++) {
                values[i] = (float) random.nextGaussian();
            }
            device.write(values, buffer, row);
        }
        return buffer;
    }
}
