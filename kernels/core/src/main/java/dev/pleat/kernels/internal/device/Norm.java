package dev.pleat.kernels.internal.device;

import dev.pleat.kernels.PleatException;
import org.jspecify.annotations.Nullable;

/**
 * {@code x / √(mean(x²) + epsilon) × gain + bias}.
 *
 * @param centred whether the mean is subtracted first, as in a layer norm
 */
public record Norm(float[] gain, float @Nullable [] bias, float epsilon, boolean centred) {
    public Norm {
        if (gain.length == 0 || (bias != null && bias.length != gain.length)) {
            throw new PleatException(
                    "A norm has " + gain.length + " gains and " + (bias == null ? 0 : bias.length) + " biases.");
        }
        if (!(epsilon >= 0 && epsilon < Float.POSITIVE_INFINITY)) {
            throw new PleatException("A norm's epsilon cannot be " + epsilon + ".");
        }
    }

    public static Norm rms(float[] gain, float epsilon) {
        return new Norm(gain, null, epsilon, false);
    }

    public static Norm layer(float[] gain, float @Nullable [] bias, float epsilon) {
        return new Norm(gain, bias, epsilon, true);
    }

    public int width() {
        return gain.length;
    }

    public long bytes() {
        return 4L * gain.length * (bias == null ? 1 : 2);
    }
}
