package dev.pleat.compress.internal.fit.plan;

import dev.pleat.kernels.PleatException;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.nio.file.Path;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * All that a {@link dev.pleat.compress.Budget} says.
 *
 * @param limit bytes, a speed-up or a divergence
 * @param device a profile, or null for this machine
 * @param planFile the file to replay
 */
public record Goal(
        Kind kind,
        double limit,
        double minutes,
        @Nullable Path device,
        @Nullable Path planFile,
        boolean keepsWork) {
    /** What is limited. */
    public enum Kind {
        SIZE,
        SPEEDUP,
        MAX_KL,
        REPLAY
    }

    /** As a file's recipe has it. */
    public String step() {
        String name = kind.name().toLowerCase(Locale.ROOT).replace('_', '-');
        return "fit(" + name + (kind == Kind.REPLAY ? "" : "=" + plain(limit)) + ")";
    }

    public static String plain(double number) {
        return BigDecimal.valueOf(number).stripTrailingZeros().toPlainString();
    }

    /** Refuses a size below that of the least plan. */
    public void requireSize(Menu menu, String model) {
        double least = menu.of(menu.least(menu));
        if (kind == Kind.SIZE && limit < least) {
            throw new PleatException(
                    model + " cannot fit in " + megabytes(limit, RoundingMode.DOWN) + ". The nearest possible size is "
                            + megabytes(least, RoundingMode.UP) + ", at which it will be badly damaged.");
        }
    }

    /** Refuses a speed beyond the fastest that is expected, or has been measured. */
    public void requireSpeedup(double most, String model, String device) {
        if (kind == Kind.SPEEDUP && limit > most) {
            throw new PleatException(model + " cannot be " + plain(limit) + " times as fast as at 8 bits with " + device
                    + ". The nearest possible speedup is " + plain(Math.floor(100 * most) / 100) + ".");
        }
    }

    private static String megabytes(double bytes, RoundingMode rounding) {
        return BigDecimal.valueOf(Math.round(bytes), 6)
                        .round(new MathContext(3, rounding))
                        .stripTrailingZeros()
                        .toPlainString()
                + "MB";
    }
}
