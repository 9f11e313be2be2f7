package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;

/** Quantizes activations. As a linear map it is the identity, apart from its rounding error. */
public record Rounded(int inputs, ActivationRounding rounding) implements Transform {
    public Rounded {
        if (inputs < 1) {
            throw new PleatException("There cannot be " + inputs + " activations to round.");
        }
    }

    @Override
    public long multiplies() {
        return inputs;
    }

    @Override
    public void apply(Device device, Buffer input, Buffer output) {
        device.round(input, rounding, output);
    }

    @Override
    public String toString() {
        return "round:" + (rounding.levels() == ActivationRounding.Levels.FLOAT8 ? "fp" : "int") + rounding.bits()
                + (rounding.scale() == 0 && rounding.groupSize() < inputs ? "/" + rounding.groupSize() : "");
    }
}
