package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import dev.pleat.runtime.internal.grammar.Rule;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Numbers between bounds that are multiples of a step. They are written without an exponent, so the digits so far stand for
 * a few intervals, and may go on if one of those holds such a number.
 */
final class NumberForm implements Form {
    /** As many as always fit a long. */
    private static final int WHOLE_DIGITS = 18;

    /** As many as survive a double, so that rounding cannot carry a number onto an exclusive bound. */
    private static final int SIGNIFICANT_DIGITS = 15;

    private static final String WHOLE = "^-?(0|[1-9]\\d{0,17})";
    private static final Rule ANY_INTEGER = new Free(PatternParser.compile(WHOLE + "$"), 0);
    private static final Rule ANY_NUMBER =
            new Free(PatternParser.compile(WHOLE + "(\\.\\d{1,18})?([eE][+-]?\\d{1,2})?$"), 0);

    record Bound(BigDecimal value, boolean exclusive) {
        Bound negate() {
            return new Bound(value.negate(), exclusive);
        }

        boolean isBelow(BigDecimal number) {
            return value.compareTo(number) < (exclusive ? 0 : 1);
        }

        /** The least multiple of the step that this lower bound allows. */
        BigDecimal firstMultiple(BigDecimal step) {
            BigDecimal multiple = value.divide(step, 0, RoundingMode.CEILING).multiply(step);
            return isBelow(multiple) ? multiple : multiple.add(step);
        }
    }

    /** Bounds from below on the number, and on its negation. */
    private final List<Bound> lower;

    private final List<Bound> upper;
    private final @Nullable BigDecimal step;
    private final int wholeDigits;
    private final int boundDecimals;
    private final boolean possible;

    NumberForm(List<Bound> minimums, List<Bound> maximums, List<BigDecimal> steps) {
        lower = minimums;
        upper = maximums.stream().map(Bound::negate).collect(Collectors.toList());
        step = steps.stream().reduce(NumberForm::commonMultiple).orElse(null);
        List<BigDecimal> given = Stream.concat(lower.stream(), upper.stream())
                .map(bound -> bound.value().stripTrailingZeros())
                .collect(Collectors.toList());
        wholeDigits = Stream.concat(given.stream(), Stream.of(step == null ? BigDecimal.ONE : step))
                .mapToInt(value -> value.precision() - value.scale() + 1)
                .reduce(WHOLE_DIGITS, Math::max);
        boundDecimals = given.stream().mapToInt(value -> value.scale() + 1).reduce(0, Math::max);
        possible = "-0123456789".chars().anyMatch(symbol -> new Digits(this, "").next(symbol) != null);
    }

    private static BigDecimal commonMultiple(BigDecimal first, BigDecimal second) {
        int scale = Math.max(first.scale(), second.scale());
        BigInteger one = first.setScale(scale).unscaledValue();
        BigInteger other = second.setScale(scale).unscaledValue();
        return new BigDecimal(one.divide(one.gcd(other)).multiply(other), scale);
    }

    @Override
    public int depth() {
        return possible ? 0 : IMPOSSIBLE;
    }

    @Override
    public Rule start(int depth) {
        if (lower.isEmpty() && upper.isEmpty() && (step == null || step.compareTo(BigDecimal.ONE) == 0)) {
            return step == null ? ANY_NUMBER : ANY_INTEGER;
        }
        return new Digits(this, "");
    }

    @Override
    public boolean admits(JsonElement value) {
        return Json.isNumber(value) && admits(value.getAsBigDecimal());
    }

    private boolean admits(BigDecimal number) {
        return lower.stream().allMatch(bound -> bound.isBelow(number))
                && upper.stream().allMatch(bound -> bound.isBelow(number.negate()))
                && (step == null || number.remainder(step).signum() == 0);
    }

    /** The most digits after the point, given those before it. */
    private int decimals(int whole) {
        return Math.max(
                0,
                step == null
                        ? Math.max(SIGNIFICANT_DIGITS - whole, boundDecimals)
                        : step.stripTrailingZeros().scale());
    }

    /** Whether a valid number has a magnitude from {@code low} up to, but without, {@code low + width}. */
    private boolean hasNumber(boolean negative, BigDecimal low, BigDecimal width, int whole) {
        BigDecimal unit = step == null ? BigDecimal.ONE.movePointLeft(decimals(whole)) : step;
        BigDecimal least = new Bound(low, negative && low.signum() == 0).firstMultiple(unit);
        for (Bound bound : negative ? upper : lower) {
            least = least.max(bound.firstMultiple(unit));
        }
        return least.compareTo(low.add(width)) < 0 && admits(negative ? least.negate() : least);
    }

    private boolean canBegin(String text) {
        boolean negative = text.startsWith("-");
        String digits = text.substring(negative ? 1 : 0);
        if (digits.isEmpty()) {
            return "0123456789".chars().anyMatch(digit -> canBegin(text + (char) digit));
        }
        BigDecimal magnitude = new BigDecimal(digits);
        int point = digits.indexOf('.');
        if (point >= 0) {
            return Math.max(1, magnitude.scale()) <= decimals(point)
                    && hasNumber(negative, magnitude, magnitude.ulp(), point);
        } else if (digits.startsWith("0")) {
            return digits.length() == 1 && hasNumber(negative, magnitude, BigDecimal.ONE, 1);
        }
        for (int more = 0; digits.length() + more <= wholeDigits; more++) {
            BigDecimal low = magnitude.movePointRight(more);
            if (!(negative ? lower : upper).stream().allMatch(bound -> bound.isBelow(low.negate()))) {
                break;
            } else if (hasNumber(negative, low, BigDecimal.ONE.movePointRight(more), digits.length() + more)) {
                return true;
            }
        }
        return false;
    }

    private record Digits(NumberForm form, String text) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            boolean fits = (symbol >= '0' && symbol <= '9')
                    || (symbol == '-' && text.isEmpty())
                    || (symbol == '.' && endsInDigit() && !text.contains("."));
            return fits && form.canBegin(text + (char) symbol) ? new Digits(form, text + (char) symbol) : null;
        }

        @Override
        public boolean canEnd() {
            if (!endsInDigit()) {
                return false;
            }
            BigDecimal number = new BigDecimal(text);
            return (number.signum() != 0 || !text.startsWith("-")) && form.admits(number);
        }

        private boolean endsInDigit() {
            return !text.isEmpty() && Character.isDigit(text.charAt(text.length() - 1));
        }
    }

    private record Free(Dfa dfa, int state) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            int next = dfa.next(state, symbol);
            return next == Dfa.NONE ? null : new Free(dfa, next);
        }

        @Override
        public boolean canEnd() {
            return dfa.accepts(state);
        }
    }
}
