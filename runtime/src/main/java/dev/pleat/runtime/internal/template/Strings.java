package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.IntPredicate;

/** Python's string operations, which count and order by code point and have their own idea of space. */
final class Strings {
    private Strings() {}

    static String of(int codePoint) {
        return new String(Character.toChars(codePoint));
    }

    static int length(String text) {
        return text.codePointCount(0, text.length());
    }

    static String substring(String text, int start, int end) {
        if (length(text) == text.length()) {
            return text.substring(start, end);
        }
        int offset = text.offsetByCodePoints(0, start);
        return text.substring(offset, text.offsetByCodePoints(offset, end - start));
    }

    static int compare(String left, String right) {
        for (int i = 0; i < left.length() && i < right.length(); i++) {
            if (left.charAt(i) != right.charAt(i)) {
                return Integer.compare(left.codePointAt(i), right.codePointAt(i));
            }
        }
        return Integer.compare(left.length(), right.length());
    }

    static boolean isSpace(int codePoint) {
        return Character.isWhitespace(codePoint) || Character.isSpaceChar(codePoint) || codePoint == 0x85;
    }

    /** What to strip from text: the given characters, or space if they are None. */
    static IntPredicate stripped(String text, Object characters, Budget budget) {
        if (Values.isNone(characters)) {
            return Strings::isSpace;
        }
        String set = Values.string(characters);
        budget.search(text.length(), set.length());
        return codePoint -> set.indexOf(codePoint) >= 0;
    }

    static String strip(String text, IntPredicate unwanted) {
        return stripStart(stripEnd(text, unwanted), unwanted);
    }

    static String stripStart(String text, IntPredicate unwanted) {
        return text.substring(skip(text, 0, unwanted));
    }

    static String stripEnd(String text, IntPredicate unwanted) {
        int end = text.length();
        while (end > 0 && unwanted.test(text.codePointBefore(end))) {
            end -= Character.charCount(text.codePointBefore(end));
        }
        return text.substring(0, end);
    }

    private static int skip(String text, int start, IntPredicate skipped) {
        int index = start;
        while (index < text.length() && skipped.test(text.codePointAt(index))) {
            index += Character.charCount(text.codePointAt(index));
        }
        return index;
    }

    /** Searches in UTF-16 offsets. A search from the start pays for all that carry on from it. */
    static int indexOf(String text, String wanted, int from, Budget budget) {
        if (from == 0) {
            budget.search(text.length() - wanted.length() + 1L, wanted.length());
        }
        return text.indexOf(wanted, from);
    }

    /** Splits at a separator, or at runs of space if it is None, at most {@code limit} times unless that is negative. */
    static List<String> split(String text, Object separator, long limit, Budget budget) {
        budget.allocate(2L * text.length());
        return Values.isNone(separator)
                ? splitAtSpace(text, limit, budget)
                : splitAt(text, Values.string(separator), limit, budget);
    }

    private static List<String> splitAt(String text, String separator, long limit, Budget budget) {
        if (separator.isEmpty()) {
            throw new TemplateError("the separator is empty");
        }
        List<String> parts = new ArrayList<>();
        int start = 0;
        int end = indexOf(text, separator, 0, budget);
        while (end >= 0 && parts.size() != limit) {
            budget.allocateItems(1);
            parts.add(text.substring(start, end));
            start = end + separator.length();
            end = indexOf(text, separator, start, budget);
        }
        parts.add(text.substring(start));
        return parts;
    }

    private static List<String> splitAtSpace(String text, long limit, Budget budget) {
        List<String> parts = new ArrayList<>();
        int start = skip(text, 0, Strings::isSpace);
        while (start < text.length()) {
            int end = parts.size() == limit ? text.length() : skip(text, start, codePoint -> !isSpace(codePoint));
            budget.allocateItems(1);
            parts.add(text.substring(start, end));
            start = skip(text, end, Strings::isSpace);
        }
        return parts;
    }

    static List<String> splitFromEnd(String text, Object separator, long limit, Budget budget) {
        Object mirrored = Values.isNone(separator) ? separator : reverse(Values.string(separator));
        List<String> parts = split(reverse(text), mirrored, limit, budget);
        parts.replaceAll(Strings::reverse);
        Collections.reverse(parts);
        return parts;
    }

    static String reverse(String text) {
        return new StringBuilder(text).reverse().toString();
    }

    static List<String> lines(String text, boolean keepEnds, Budget budget) {
        budget.allocate(2L * text.length());
        List<String> lines = new ArrayList<>();
        int start = 0;
        while (start < text.length()) {
            int end = skip(text, start, codePoint -> !endsLine(codePoint));
            int next = Math.min(text.length(), end + (text.startsWith("\r\n", end) ? 2 : 1));
            budget.allocateItems(1);
            lines.add(text.substring(start, keepEnds ? next : end));
            start = next;
        }
        return lines;
    }

    private static boolean endsLine(int codePoint) {
        return switch (codePoint) {
            case '\n', 0x0b, '\f', '\r', 0x1c, 0x1d, 0x1e, 0x85, 0x2028, 0x2029 -> true;
            default -> false;
        };
    }

    static String replace(String text, String old, String replacement, long limit, Budget budget) {
        Text result = new Text(budget);
        int copied = 0;
        int found = indexOf(text, old, 0, budget);
        for (long count = 0; found >= 0 && count != limit; count++) {
            budget.step(1);
            result.append(text.substring(copied, found)).append(replacement);
            copied = found + old.length();
            if (old.isEmpty()) {
                found = found < text.length() ? text.offsetByCodePoints(found, 1) : -1;
            } else {
                found = indexOf(text, old, copied, budget);
            }
        }
        return result.append(text.substring(copied)).toString();
    }
}
