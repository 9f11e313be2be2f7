package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import java.util.Arrays;

/** Output {@code i} is input {@code sources[i]}. An input may be taken twice or not at all, which pads or prunes. */
public record Permutation(int inputs, int[] sources) implements Transform {
    public Permutation {
        int count = inputs;
        if (sources.length == 0 || Arrays.stream(sources).anyMatch(source -> source < 0 || source >= count)) {
            throw new PleatException("A permutation must take each output from one of its " + inputs + " inputs.");
        }
    }

    public Permutation(int[] sources) {
        this(sources.length, sources);
    }

    @Override
    public int outputs() {
        return sources.length;
    }

    @Override
    public long multiplies() {
        return 0;
    }

    @Override
    public long arrayBytes() {
        return 4L * sources.length;
    }

    @Override
    public void apply(Device device, Buffer input, Buffer output) {
        device.permute(input, sources, output);
    }

    @Override
    public String toString() {
        return "permutation";
    }
}
