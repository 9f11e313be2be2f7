package dev.pleat.compress.internal.measure;

import java.nio.file.Path;
import java.util.Locale;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** How far a result has moved from its source: a decoder's divergence and perplexity, or another model's cosine. */
public record Quality(
        @Nullable Double kl,
        @Nullable Double perplexity,
        @Nullable Double cosine) {
    public static final Quality UNKNOWN = new Quality(null, null, null);

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** Beyond this divergence, perplexity is about three times the source's or worse. */
    private static final double DAMAGING_KL = 1;

    private static final double DAMAGING_COSINE = 0.9;

    public boolean damaged() {
        return kl != null ? !(kl <= DAMAGING_KL) : cosine != null && !(cosine >= DAMAGING_COSINE);
    }

    /** The divergence, or one less the cosine. It is 0 if neither is known. */
    public double loss() {
        return kl != null ? kl : cosine != null ? 1 - cosine : 0;
    }

    public void warnIfDamaged(Path output) {
        if (damaged()) {
            String fault = kl != null
                    ? ", and will write far worse than its source: the KL divergence is %.1f nats, where a good result is under 0.3"
                    : ": its outputs have a cosine of %.2f to its source's, where a good result is over 0.98";
            LOG.warning(output + " is badly damaged" + String.format(Locale.ROOT, fault, kl != null ? kl : cosine)
                    + ". Remove less, or keep more bits.");
        }
    }
}
