package dev.pleat.kernels.internal.device;

import dev.pleat.kernels.PleatException;

/**
 * Rounds activations to the levels that a model was quantized for. The results stay floats.
 *
 * @param groupSize how many neighbouring values share a scale
 * @param scale a fixed step, or 0 to take each group's from its own range
 * @param zeroPoint the signed code that stands for zero, with a fixed step
 */
public record ActivationRounding(Levels levels, int bits, int groupSize, float scale, int zeroPoint) {
    public enum Levels {
        /** Integers, with the largest magnitude half a step beyond the highest code. */
        SYMMETRIC,
        /** Integers from the least value to the greatest, zero among them. */
        ASYMMETRIC,
        /** E4M3 floats. */
        FLOAT8
    }

    public ActivationRounding {
        if (bits < 2 || bits > 8 || (levels == Levels.FLOAT8 && bits != 8) || groupSize < 1) {
            throw new PleatException(
                    "Activations cannot be rounded to " + bits + " bits in groups of " + groupSize + ".");
        }
        if (!(scale >= 0 && scale < Float.POSITIVE_INFINITY) || zeroPoint != (byte) zeroPoint) {
            throw new PleatException("Activations cannot have scale " + scale + " and zero point " + zeroPoint + ".");
        }
    }

    /** Symmetric integers with a scale for each group of each token. */
    public static ActivationRounding dynamic(int bits, int groupSize) {
        return new ActivationRounding(Levels.SYMMETRIC, bits, groupSize, 0, 0);
    }
}
