package dev.pleat.bench;

import dev.pleat.bench.internal.profile.Profiler;
import dev.pleat.kernels.Backend;
import java.util.List;

/**
 * How fast a device multiplies by each encoding, as {@code pleat doctor --profile} saves it and {@code pleat fit} reads it.
 *
 * @param kernels what the backend runs on
 */
public record KernelProfile(
        int version, String backend, String kernels, int threads, List<Speed> speeds, Overheads overheads) {
    /**
     * Rates count every place of the matrix, zero or not.
     *
     * @param encoding as {@code pleat inspect} names it. A bitmask has 70% zeros.
     * @param decodeWeightsPerSecond for one token, with weights that come from memory
     * @param prefillMultipliesPerSecond for a prompt
     */
    public record Speed(String encoding, double decodeWeightsPerSecond, double prefillMultipliesPerSecond) {}

    /**
     * What one token costs beyond its products, in a model of width 512.
     *
     * @param sublayerSeconds for an attention or an MLP: norms, activations and handing work to threads
     * @param rotationSeconds more if that sublayer is rotated at run time
     * @param factorSeconds more for each matrix that is stored as two factors
     */
    public record Overheads(double sublayerSeconds, double rotationSeconds, double factorSeconds) {}

    /** Takes about half a minute. Nothing else should use the processor meanwhile. */
    public static KernelProfile measure(Backend backend, int threads) {
        return Profiler.measure(backend, threads);
    }
}
