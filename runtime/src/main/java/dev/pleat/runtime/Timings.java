package dev.pleat.runtime;

import java.time.Duration;

/**
 * The time that an answer took, leaving out what its reader spent between pieces.
 *
 * @param prefillTokens the prompt's tokens that were read, which are those that no cache held
 * @param prefill the time to the first token
 * @param decodeTokens the tokens after the first
 */
public record Timings(int prefillTokens, Duration prefill, int decodeTokens, Duration decode) {
    /** How fast the prompt was read, or 0 if that took no time. */
    public double prefillTokensPerSecond() {
        return rate(prefillTokens, prefill);
    }

    /** How fast the tokens after the first came, or 0 if there were none. */
    public double decodeTokensPerSecond() {
        return rate(decodeTokens, decode);
    }

    private static double rate(int tokens, Duration time) {
        return time.isZero() ? 0 : tokens * 1e9 / time.toNanos();
    }
}
