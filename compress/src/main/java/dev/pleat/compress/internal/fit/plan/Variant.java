package dev.pleat.compress.internal.fit.plan;

import java.util.List;
import java.util.Locale;

/**
 * One structure that a unit may have. A unit is a sublayer, the table with the head, or a layer of a network.
 *
 * @param kept the share of a sublayer's heads or channels that stay, which is 0 if it is dropped
 * @param otherBytes at least what its transforms add to the file
 */
public record Variant(
        int unit, String unitName, Basis basis, double kept, boolean sublayer, long otherBytes, List<Site> sites) {
    /** What is done to the weights before they are rounded. None changes what the model computes. */
    public enum Basis {
        PLAIN(1.25),
        ROTATED(1),
        /** Rotated, and with the mean row of a tied table stored apart. */
        CENTRED(0.7);

        /** How it scales an error, where nothing has been measured. */
        public final double usualError;

        Basis(double usualError) {
            this.usualError = usualError;
        }
    }

    public boolean isWhole() {
        return kept == 1;
    }

    /** As a plan has it. */
    String name() {
        String word = basis.name().toLowerCase(Locale.ROOT);
        return kept == 0 ? "dropped" : isWhole() ? word : word + ", " + Math.round(100 * kept) + "% wide";
    }

    /** Its own among all variants, and fit for a file's name. */
    public String key() {
        return unit + "-" + basis + "-" + Math.round(100 * kept);
    }
}
