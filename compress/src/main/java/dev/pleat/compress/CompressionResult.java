package dev.pleat.compress;

import org.jspecify.annotations.Nullable;

/**
 * What a compression made.
 *
 * @param weightBytes every stored parameter counted once, with its scales
 * @param kl the mean Kullback-Leibler divergence from the source to the result in nats, or null without a tokenizer
 * @param damaged whether {@code kl} is so high that the result will write badly
 * @param decodeTokensPerSecond from a brief trial on this machine
 * @param calibrationTokens 0 if no step needed any
 * @param seconds the whole run, with reading and measuring
 */
public record CompressionResult(
        long fileBytes,
        long weightBytes,
        @Nullable Double kl,
        boolean damaged,
        double decodeTokensPerSecond,
        int calibrationTokens,
        double seconds) {}
