package dev.pleat.compress;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a fit made. The components that {@link CompressionResult} has too mean the same, apart from {@code speedup}.
 *
 * @param speedup over the source at 8 bits, in a brief trial on this machine
 * @param predictedTokensPerSecond on the budget's device; null for an encoder or a network
 * @param predictedSpeedup over the source at 8 bits, on the budget's device
 * @param report the path of the web page that describes the result
 * @param plan what was chosen for each sublayer and each matrix, by name
 */
public record FitResult(
        long fileBytes,
        long weightBytes,
        @Nullable Double kl,
        @Nullable Double perplexity,
        @Nullable Double cosine,
        boolean damaged,
        @Nullable Double decodeTokensPerSecond,
        double speedup,
        @Nullable Double predictedTokensPerSecond,
        double predictedSpeedup,
        int calibrationTokens,
        double seconds,
        String report,
        Map<String, String> plan) {}
