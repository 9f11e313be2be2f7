package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.RecipeException;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.DoublePredicate;
import java.util.function.IntPredicate;

/** One argument of a step, as it was written. */
public final class Value {
    private final String parameter;
    private final String text;
    private final Place place;

    Value(String parameter, String text, Place place) {
        this.parameter = parameter;
        this.text = text;
        this.place = place;
    }

    /** Whether it is this word or pattern, such as {@code 2:4}. */
    public boolean is(String word) {
        return text.equals(word);
    }

    /** True for the first word and false for the second. It must be one of them. */
    public boolean either(String first, String second) {
        if (!is(first) && !is(second)) {
            throw mustBe(first + " or " + second);
        }
        return is(first);
    }

    /** The constant that it names, in lower case. */
    <E extends Enum<E>> E oneOf(Class<E> choices) {
        List<String> words = Arrays.stream(choices.getEnumConstants())
                .map(choice -> choice.name().toLowerCase(Locale.ROOT))
                .toList();
        if (!words.contains(text)) {
            throw mustBe(String.join(", ", words.subList(0, words.size() - 1)) + " or " + words.getLast());
        }
        return choices.getEnumConstants()[words.indexOf(text)];
    }

    /** A whole number that passes the test. {@code wanted} says which do, in words that follow "must be". */
    public int integer(IntPredicate test, String wanted) {
        if (!text.matches("\\d{1,9}") || !test.test(Integer.parseInt(text))) {
            throw mustBe(wanted);
        }
        return Integer.parseInt(text);
    }

    /** As {@link #integer}, for a decimal number. */
    public double number(DoublePredicate test, String wanted) {
        if (!text.matches("-?(\\d+\\.?\\d*|\\.\\d+)([eE]-?\\d{1,2})?") || !test.test(Double.parseDouble(text))) {
            throw mustBe(wanted);
        }
        return Double.parseDouble(text);
    }

    /** The share that a step removes. */
    public double ratio() {
        return number(share -> share > 0 && share < 1, "between 0 and 1");
    }

    private RecipeException mustBe(String wanted) {
        return place.error(parameter + " must be " + wanted + ", not " + text);
    }
}
