package dev.pleat.loader.internal.family;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.Arrays;
import java.util.function.IntToDoubleFunction;

/** Rotary frequencies, and the ways of stretching them over a longer context. Immutable. */
public final class Frequencies {
    private final double theta;
    private final double[] radians;

    private Frequencies(double theta, int count, IntToDoubleFunction frequency) {
        this.theta = theta;
        radians = new double[count];
        Arrays.setAll(radians, frequency);
    }

    /** The unscaled frequencies for a head of which {@code width} values turn. */
    public static Frequencies geometric(double theta, int width) {
        if (width < 2 || width > Heads.MAX_WIDTH || width % 2 != 0) {
            throw new PleatException("Rotary positions turn an even number of values, up to " + Heads.MAX_WIDTH
                    + ", not " + width + ".");
        }
        return new Frequencies(theta, width / 2, i -> StrictMath.pow(theta, -2.0 * i / width));
    }

    public Frequencies dividedBy(double factor) {
        return map(i -> radians[i] / factor);
    }

    /** LongRoPE's scaling, and the form in which GGUF stores Llama 3's. */
    public Frequencies dividedBy(float[] factors) {
        if (factors.length != radians.length) {
            throw new PleatException(
                    "There are " + factors.length + " rope factors for " + radians.length + " frequencies.");
        }
        return map(i -> radians[i] / factors[i]);
    }

    /** Slows what turned fewer than {@code low} times in the original context, and keeps what passed {@code high}. */
    public Frequencies llama3(double factor, double low, double high, int originalContext) {
        return map(i -> {
            double turns = originalContext * radians[i] / (2 * Math.PI);
            return blend(i, factor, turns >= high ? 0 : turns < low ? 1 : (high - turns) / (high - low));
        });
    }

    /** As {@link #llama3}, but the blend is linear in a frequency's index. */
    public Frequencies yarn(double factor, double fastTurns, double slowTurns, boolean truncate, int originalContext) {
        double fast = indexThatTurns(fastTurns, originalContext);
        double slow = indexThatTurns(slowTurns, originalContext);
        double from = Math.max(0, truncate ? Math.floor(fast) : fast);
        double to = Math.min(2 * radians.length - 1, truncate ? Math.ceil(slow) : slow);
        double span = to == from ? 0.001 : to - from;
        return map(i -> blend(i, factor, Math.max(0, Math.min(1, (i - from) / span))));
    }

    /** What YaRN multiplies cosines and sines by. */
    public static double yarnMagnitude(double factor, double strength) {
        return factor <= 1 ? 1 : 1 + 0.1 * strength * StrictMath.log(factor);
    }

    /** The context that YaRN reaches. Configurations often add it and leave the stated length as it was. */
    public static int yarnContext(double factor, int originalContext, int statedContext) {
        return Math.max(statedContext, (int) (factor * originalContext));
    }

    public Rotary rotary(double magnitude) {
        return new Rotary(floats(), (float) magnitude);
    }

    public Rotary longRope(float[] shortFactors, float[] longFactors, double magnitude, int originalContext) {
        return new Rotary(
                dividedBy(shortFactors).floats(),
                (float) magnitude,
                dividedBy(longFactors).floats(),
                originalContext);
    }

    private double indexThatTurns(double turns, int context) {
        return radians.length * StrictMath.log(context / (2 * Math.PI * turns)) / StrictMath.log(theta);
    }

    private double blend(int i, double factor, double slowed) {
        return radians[i] * (1 - slowed + slowed / factor);
    }

    private Frequencies map(IntToDoubleFunction frequency) {
        return new Frequencies(theta, radians.length, frequency);
    }

    private float[] floats() {
        float[] floats = new float[radians.length];
        for (int i = 0; i < floats.length; i++) {
            floats[i] = (float) radians[i];
            if (!(floats[i] >= 0 && floats[i] < Float.POSITIVE_INFINITY)) {
                throw new PleatException("The rope settings give a frequency of " + floats[i] + ".");
            }
        }
        return floats;
    }
}
