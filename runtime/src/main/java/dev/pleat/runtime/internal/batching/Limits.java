package dev.pleat.runtime.internal.batching;

/**
 * How much a model takes on at once.
 *
 * @param answers the most in one pass
 * @param cacheBytes the bound on keys and values, or 0 for the larger of one context and {@link #USUAL_CACHE_BYTES}
 * @param prefixBytes how much of that may be kept for prompts to come
 */
public record Limits(int answers, long cacheBytes, long prefixBytes) {
    static final long USUAL_CACHE_BYTES = 1_000_000_000;

    public static final Limits DEFAULTS = new Limits(32, 0, 128_000_000);
}
