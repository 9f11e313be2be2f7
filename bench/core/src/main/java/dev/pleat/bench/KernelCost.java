package dev.pleat.bench;

/**
 * What one of a GPU's kernels took in one run of a phase, by the device's own clock.
 *
 * @param phase {@code prefill} or {@code decode}, or {@code run} for an encoder or a network
 * @param bytes the least that it had to read and write, so that bytes over time is the bandwidth that it reached
 */
public record KernelCost(String phase, String kernel, int launches, double millis, long bytes) {}
