package dev.pleat.runtime;

/**
 * What a model is doing at one moment.
 *
 * @param running the answers that share its passes
 * @param waiting the answers that wait for a place among them, or for room in the cache
 * @param cacheBytes the keys and values that it holds, kept prefixes included
 * @param cacheLimit the most that {@code cacheBytes} can be
 */
public record Workload(int running, int waiting, long cacheBytes, long cacheLimit) {}
