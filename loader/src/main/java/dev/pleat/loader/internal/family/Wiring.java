package dev.pleat.loader.internal.family;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that a model's configuration says and its tensors cannot.
 *
 * @param maxHeads the query heads of a block that has lost none
 * @param postNorm whether a norm follows each residual sum, instead of coming before each sublayer
 * @param finalNorm whether a norm follows the last block
 * @param tied whether the head is said to be the token table, or null in a format that does not say
 */
public record Wiring(
        Family family,
        List<Layer> layers,
        int headWidth,
        int maxHeads,
        Activation activation,
        float epsilon,
        boolean postNorm,
        boolean finalNorm,
        @Nullable Boolean tied,
        int contextLength) {
    /** Far above any model's depth; it bounds what a corrupt count can allocate. */
    public static final int MAX_BLOCKS = 4096;

    /**
     * One block's attention.
     *
     * @param scale multiplies each score
     * @param window how many positions a query sees, or 0 for all
     */
    public record Layer(float scale, int window, @Nullable Rotary rotary) {}
}
