package dev.pleat.bench;

import java.time.Duration;

/**
 * What to time, in llama-bench's terms. Prefill and decode are timed apart, each starting from the same depth.
 *
 * @param promptTokens read at once, with logits for the last; 0 leaves prefill out
 * @param decodeTokens read one by one, with logits for each and no sampling; 0 leaves decode out
 * @param depth the tokens that the cache holds beforehand
 * @param warmUp how long speed must have stopped rising before timing starts
 * @param sustain how long to go on decoding afterwards, to see the device slow down as it heats
 */
public record Workload(int promptTokens, int decodeTokens, int depth, int repeats, Duration warmUp, Duration sustain) {
    public Workload {
        if (promptTokens < 0 || decodeTokens < 0 || depth < 0 || warmUp.isNegative()) {
            throw new IllegalArgumentException("Token counts, the depth and the warm-up cannot be negative.");
        }
        if (promptTokens == 0 && decodeTokens == 0) {
            throw new IllegalArgumentException("With no tokens to prefill or decode, there is nothing to time.");
        }
        if (sustain.isNegative() || (!sustain.isZero() && decodeTokens == 0)) {
            throw new IllegalArgumentException(
                    "A sustained run needs tokens to decode, and a time that is not negative.");
        }
        if (repeats < 1) {
            throw new IllegalArgumentException("There must be at least 1 repeat, not " + repeats + ".");
        }
    }
}
