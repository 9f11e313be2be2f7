package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;

/** A form that is one device operation and needs no matrix. */
public sealed interface Transform extends Form permits Diagonal, Permutation, Hadamard, Rounded {
    /** The output is never the input. */
    void apply(Device device, Buffer input, Buffer output);

    @Override
    default int outputs() {
        return inputs();
    }
}
