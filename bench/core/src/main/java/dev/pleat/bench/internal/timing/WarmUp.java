package dev.pleat.bench.internal.timing;

import java.time.Duration;

/**
 * Decides from times alone, since Android has no compiler to ask, when the JIT has done its work: once no run has
 * been clearly the fastest of its kind for a while.
 */
final class WarmUp {
    /** Less than this is noise. */
    private static final double GAIN = 1.05;

    private final Duration patience;
    private long bestPrefill = Long.MAX_VALUE;
    private long bestDecode = Long.MAX_VALUE;
    private Duration steady = Duration.ZERO;

    WarmUp(Duration patience) {
        this.patience = patience;
    }

    /** Takes one round's times, which are zero for work that is left out, and says whether timing may start. */
    boolean isOverAfter(Duration prefill, Duration decode) {
        boolean faster = prefill.toNanos() * GAIN < bestPrefill || decode.toNanos() * GAIN < bestDecode;
        if (faster) {
            // Only a clear gain moves the mark, so that many small ones add up to one.
            bestPrefill = Math.min(bestPrefill, prefill.toNanos());
            bestDecode = Math.min(bestDecode, decode.toNanos());
        }
        steady = faster ? Duration.ZERO : steady.plus(prefill).plus(decode);
        return steady.compareTo(patience) >= 0;
    }
}
