package dev.pleat.bench;

import java.util.OptionalLong;

/**
 * What a {@link Benchmark} found.
 *
 * @param cacheBytes the key-value cache at its largest
 * @param peakResidentBytes the most memory that the process has ever held, mapped files included; only Linux and
 *     Android report it
 */
public record Measurement(Samples prefill, Samples decode, long cacheBytes, OptionalLong peakResidentBytes) {}
