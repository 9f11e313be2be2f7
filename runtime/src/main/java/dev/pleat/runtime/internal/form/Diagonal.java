package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;

/** Multiplies each value by its own factor. */
public record Diagonal(float[] factors) implements Transform {
    public Diagonal {
        boolean finite = factors.length > 0;
        for (float factor : factors) {
            finite &= Float.isFinite(factor);
        }
        if (!finite) {
            throw new PleatException("A diagonal needs factors, all of them finite.");
        }
    }

    @Override
    public int inputs() {
        return factors.length;
    }

    @Override
    public long multiplies() {
        return factors.length;
    }

    @Override
    public long arrayBytes() {
        return 4L * factors.length;
    }

    @Override
    public void apply(Device device, Buffer input, Buffer output) {
        device.affine(input, factors, null, output);
    }

    @Override
    public String toString() {
        return "diagonal";
    }
}
