package dev.pleat.runtime.internal.template;

import java.util.Locale;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;

/**
 * Python's changes of case. Letters are mapped one at a time, since some JDKs take quadratic time over a string of
 * letters that expand or depend on their neighbours.
 */
final class Casing {
    private static final int CAPITAL_SIGMA = 0x3a3;
    private static final int FINAL_SIGMA = 0x3c2;

    private Casing() {}

    static String upper(String text, Budget budget) {
        return recase(text, previous -> true, Casing::upperLetter, budget);
    }

    static String lower(String text, Budget budget) {
        return recase(text, previous -> false, Casing::upperLetter, budget);
    }

    static String capitalize(String text, Budget budget) {
        return recase(text, previous -> previous < 0, Casing::titleLetter, budget);
    }

    /** The method {@code title}, for which anything but a letter starts a word. */
    static String title(String text, Budget budget) {
        return recase(text, previous -> !isCased(previous), Casing::titleLetter, budget);
    }

    /** The filter {@code title}, for which only space, hyphens and opening brackets do. */
    static String titleWords(String text, Budget budget) {
        IntPredicate startsWord =
                previous -> previous < 0 || Strings.isSpace(previous) || "-({[<".indexOf(previous) >= 0;
        return recase(text, startsWord, Casing::upperLetter, budget);
    }

    /** Raises each letter whose predecessor (-1 at the start) passes a test, and lowers the others. */
    private static String recase(String text, IntPredicate raisesAfter, IntFunction<String> raise, Budget budget) {
        budget.step(text.length());
        Text result = new Text(budget);
        int previous = -1;
        for (int i = 0; i < text.length(); i += Character.charCount(previous)) {
            int letter = text.codePointAt(i);
            if (raisesAfter.test(previous)) {
                result.append(raise.apply(letter));
            } else if (letter == CAPITAL_SIGMA && casedBeside(text, i, -1) && !casedBeside(text, i, 1)) {
                result.append(FINAL_SIGMA);
            } else {
                result.append(Strings.of(letter).toLowerCase(Locale.ROOT));
            }
            previous = letter;
        }
        return result.toString();
    }

    /** Whether the nearest character in a direction, past accents and punctuation within words, is a cased letter. */
    private static boolean casedBeside(String text, int index, int direction) {
        for (int i = index + direction; i >= 0 && i < text.length(); i += direction) {
            char next = text.charAt(i);
            if (Character.getType(next) != Character.NON_SPACING_MARK && "'.:^`·’".indexOf(next) < 0) {
                return isCased(next);
            }
        }
        return false;
    }

    private static boolean isCased(int codePoint) {
        return Character.isLowerCase(codePoint) || Character.isUpperCase(codePoint) || Character.isTitleCase(codePoint);
    }

    private static String upperLetter(int letter) {
        return Strings.of(letter).toUpperCase(Locale.ROOT);
    }

    /** A letter that expands, as ß does, has only its first part raised. */
    private static String titleLetter(int letter) {
        String upper = upperLetter(letter);
        return Strings.length(upper) == 1 || Character.toTitleCase(letter) != letter
                ? Strings.of(Character.toTitleCase(letter))
                : upper.charAt(0) + upper.substring(1).toLowerCase(Locale.ROOT);
    }
}
