package dev.pleat.runtime.internal.template;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Python's arithmetic and number formats. Integers hold 64 bits, and overflow is an error. */
final class Numbers {
    private static final Pattern DECIMAL = Pattern.compile("[-+]?(?:[0-9]++\\.?[0-9]*+|\\.[0-9]++)(?:e[-+]?[0-9]++)?");
    private static final Pattern DIGIT_SEPARATOR = Pattern.compile("(?<=[0-9])_(?=[0-9])");

    private Numbers() {}

    static boolean isNumber(Object value) {
        return value instanceof Number || value instanceof Boolean;
    }

    static boolean isInteger(Object value) {
        return isNumber(value) && !(value instanceof Double);
    }

    static long integer(Object value) {
        if (value instanceof Long number) {
            return number;
        } else if (value instanceof Boolean flag) {
            return flag ? 1 : 0;
        }
        throw value instanceof BigInteger ? tooLarge() : Values.wrongType("an integer", value);
    }

    static double real(Object value) {
        if (!isNumber(value)) {
            throw Values.wrongType("a number", value);
        }
        return value instanceof Number number ? number.doubleValue() : (double) integer(value);
    }

    private static TemplateError tooLarge() {
        return TemplateError.unsupported("an integer of more than 64 bits");
    }

    static Object apply(String operator, Object left, Object right) {
        if (!isNumber(left) || !isNumber(right)) {
            throw Values.wrongOperands(operator, left, right);
        }
        boolean divides = operator.startsWith("/") || operator.equals("%");
        if (divides && real(right) == 0) {
            throw new TemplateError("it divides by zero");
        }
        if (left instanceof Double || right instanceof Double || operator.equals("/")) {
            return onReals(operator, real(left), real(right));
        }
        try {
            return onIntegers(operator, integer(left), integer(right));
        } catch (ArithmeticException overflow) {
            throw tooLarge();
        }
    }

    private static long onIntegers(String operator, long left, long right) {
        return switch (operator) {
            case "+" -> Math.addExact(left, right);
            case "-" -> Math.subtractExact(left, right);
            case "*" -> Math.multiplyExact(left, right);
            case "//" -> right == -1 ? Math.negateExact(left) : Math.floorDiv(left, right);
            default -> Math.floorMod(left, right);
        };
    }

    private static double onReals(String operator, double left, double right) {
        return switch (operator) {
            case "+" -> left + right;
            case "-" -> left - right;
            case "*" -> left * right;
            case "/" -> left / right;
            case "//" -> Math.copySign(Math.rint((left - modulo(left, right)) / right), left / right);
            default -> modulo(left, right);
        };
    }

    /** The remainder that takes the divisor's sign. */
    private static double modulo(double left, double right) {
        double remainder = left % right;
        if (remainder == 0) {
            return Math.copySign(0, right);
        }
        return (remainder < 0) == (right < 0) ? remainder : remainder + right;
    }

    static long truncate(double value) {
        if (!(Math.abs(value) < 0x1p63)) {
            throw tooLarge();
        }
        return (long) value;
    }

    /** Python's {@code float(text)}, or null if the text is no number. */
    static @Nullable Double parseReal(String text) {
        String plain = plainDigits(text);
        if (DECIMAL.matcher(plain).matches()) {
            return Double.valueOf(plain);
        } else if (plain.matches("[-+]?inf(inity)?")) {
            return plain.startsWith("-") ? Double.NEGATIVE_INFINITY : Double.POSITIVE_INFINITY;
        }
        return plain.matches("[-+]?nan") ? Double.valueOf(Double.NaN) : null;
    }

    /** Reads ASCII digits with an optional sign. */
    static long parseInteger(String digits) {
        try {
            return Long.parseLong(digits);
        } catch (NumberFormatException overflow) {
            throw tooLarge();
        }
    }

    /** Removes what Python allows beyond ASCII digits: surrounding space, separators and other scripts' digits. */
    static String plainDigits(String text) {
        StringBuilder plain = new StringBuilder();
        Strings.strip(text, Strings::isSpace)
                .codePoints()
                .forEach(next ->
                        plain.appendCodePoint(Character.isDigit(next) ? '0' + Character.digit(next, 10) : next));
        return DIGIT_SEPARATOR.matcher(plain).replaceAll("").toLowerCase(Locale.ROOT);
    }

    /** Python's {@code repr}: the fewest digits that read back exactly, which Java's own gives only from JDK 19. */
    static String repr(double value, Budget budget) {
        if (Double.isNaN(value)) {
            return "nan";
        }
        String sign = Math.copySign(1, value) < 0 ? "-" : "";
        double magnitude = Math.abs(value);
        if (Double.isInfinite(value)) {
            return sign + "inf";
        }
        BigDecimal shortest = shortest(magnitude, budget);
        int exponent = shortest.precision() - shortest.scale() - 1;
        if (exponent >= -4 && exponent < 16) {
            return sign + shortest.toPlainString() + (shortest.scale() > 0 ? "" : ".0");
        }
        return sign
                + shortest.movePointLeft(exponent).stripTrailingZeros().toPlainString()
                + String.format(Locale.ROOT, "e%+03d", exponent);
    }

    private static BigDecimal shortest(double magnitude, Budget budget) {
        BigDecimal exact = new BigDecimal(magnitude);
        for (int digits = 1; ; digits++) {
            budget.step(20 + exact.precision() / 4);
            // Above a power of two the gap doubles, so the farther neighbour may read back when the nearer does not.
            for (RoundingMode mode : List.of(RoundingMode.HALF_EVEN, RoundingMode.UP)) {
                BigDecimal candidate = exact.round(new MathContext(digits, mode));
                if (Double.parseDouble(candidate.toString()) == magnitude) {
                    return candidate;
                }
            }
        }
    }
}
