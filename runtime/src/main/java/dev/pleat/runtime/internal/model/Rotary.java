package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import org.jspecify.annotations.Nullable;

/**
 * Rotary positions, with any scaling already folded into the frequencies. Value {@code i} of a head turns with value
 * {@code i + frequencies.length}. Layers that share an instance share its angles.
 *
 * @param frequencies radians per position
 * @param magnitude multiplies each cosine and sine
 * @param longFrequencies LongRoPE's second set, for a model opened with a context longer than {@code shortContext}
 */
public record Rotary(float[] frequencies, float magnitude, float @Nullable [] longFrequencies, int shortContext) {
    public Rotary {
        if (frequencies.length == 0 || !Float.isFinite(magnitude)) {
            throw new PleatException("Rotary positions need frequencies and a finite magnitude.");
        }
        if (longFrequencies != null && (longFrequencies.length != frequencies.length || shortContext < 1)) {
            throw new PleatException(
                    "LongRoPE needs as many long factors as short ones, and the original context length.");
        }
    }

    public Rotary(float[] frequencies, float magnitude) {
        this(frequencies, magnitude, null, 0);
    }

    /** How many values of a head turn. */
    public int width() {
        return 2 * frequencies.length;
    }

    /** Writes a position's cosines and then its sines. */
    void angles(int position, int contextLength, float[] angles) {
        float[] used = longFrequencies != null && contextLength > shortContext ? longFrequencies : frequencies;
        for (int i = 0; i < used.length; i++) {
            float angle = position * used[i]; // rounded to float, as in training
            angles[i] = (float) Math.cos(angle) * magnitude; // StrictMath allocates
            angles[used.length + i] = (float) Math.sin(angle) * magnitude;
        }
    }
}
