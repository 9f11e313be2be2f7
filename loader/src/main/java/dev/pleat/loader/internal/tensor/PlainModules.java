package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.platform.Memory;

/** Modules that are one tensor of weights. */
public final class PlainModules implements ModuleFormat {
    private final Tensors tensors;

    public PlainModules(Tensors tensors) {
        this.tensors = tensors;
    }

    @Override
    public boolean has(String module) {
        return tensors.has(module + ".weight");
    }

    @Override
    public StoredLinear linear(String module, Weights.Orientation orientation, Memory scratch) {
        Tensor weight = tensors.use(module + ".weight").withAxes(2);
        if (orientation == Weights.Orientation.ROW_PER_OUTPUT) {
            return StoredLinear.of(StoredMatrix.of(weight), module);
        }
        int outputs = weight.columns();
        int inputs = weight.rows();
        return StoredLinear.of(
                new StoredMatrix(outputs, inputs, weight.encoding(), weight.transposedWords(scratch)), module);
    }
}
