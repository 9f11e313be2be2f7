package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;

/**
 * Sylvester's Hadamard matrix over √block, applied to each run of {@code block} values by the fast transform. It is its
 * own inverse. Random signs are a {@link Diagonal} before it.
 */
public record Hadamard(int inputs, int block) implements Transform {
    public Hadamard {
        if (inputs < 1 || block < 1 || Integer.bitCount(block) != 1 || inputs % block != 0) {
            throw new PleatException("A Hadamard block is a power of two that divides the width, but " + block + " and "
                    + inputs + " were given.");
        }
    }

    /** With the largest block that divides the width, such as 64 for 576. */
    public static Hadamard of(int width) {
        return new Hadamard(width, Integer.lowestOneBit(width));
    }

    /** Counts each addition as a multiply-add, since it takes as long. */
    @Override
    public long multiplies() {
        return (long) inputs * Integer.numberOfTrailingZeros(block);
    }

    @Override
    public void apply(Device device, Buffer input, Buffer output) {
        device.hadamard(input, block, output);
    }

    @Override
    public String toString() {
        return "hadamard/" + block;
    }
}
