package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Float8Encoding;

/** Does an {@link ActivationRounding}, in loops that are simple enough for the JIT to vectorize. */
final class Rounder {
    /** Adding this and taking it away leaves the nearest integer. */
    private static final float NEAREST = 0x1.8p23f;

    private Rounder() {}

    static void round(float[] values, int from, int to, ActivationRounding rounding) {
        int lowest = -(1 << (rounding.bits() - 1));
        int highest = -lowest - 1;
        float scale = rounding.scale();
        float zero = rounding.zeroPoint();
        if (scale == 0) {
            float least = 0;
            float greatest = 0;
            for (int i = from; i < to; i++) {
                least = Math.min(least, values[i]);
                greatest = Math.max(greatest, values[i]);
            }
            scale = switch (rounding.levels()) {
                case SYMMETRIC -> Math.max(greatest, -least) / (highest + 0.5f);
                case ASYMMETRIC -> (greatest - least) / (highest - lowest);
                case FLOAT8 -> Math.max(greatest, -least) / Float8Encoding.LARGEST;
            };
            scale = Math.max(scale, Float.MIN_NORMAL);
            zero = rounding.levels() == ActivationRounding.Levels.ASYMMETRIC
                    ? (float) Math.rint(lowest - least / scale)
                    : 0;
        }
        if (rounding.levels() == ActivationRounding.Levels.FLOAT8) {
            for (int i = from; i < to; i++) {
                float level = values[i] / scale;
                values[i] =
                        Float.isNaN(level) ? level : Float8Encoding.toFloat(Float8Encoding.fromFloat(level)) * scale;
            }
        } else {
            integers(values, from, to, scale, zero, lowest, highest);
        }
    }

    private static void integers(
            float[] values, int from, int to, float scale, float zero, float lowest, float highest) {
        for (int i = from; i < to; i++) {
            float code = Math.min(Math.max(values[i] / scale + zero, lowest), highest);
            values[i] = (code + NEAREST - NEAREST - zero) * scale;
        }
    }
}
