package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/**
 * A pattern in the part of Oniguruma's syntax that tokenizers use.
 *
 * <p>java.util.regex is one engine on a JVM and another, ICU, on Android. They disagree with each other and with
 * Oniguruma about white space and case, and neither can be stopped when a pattern from a file runs away. This matcher
 * recurses no deeper than its pattern is long, and does work at most proportional to the text.
 */
final class Regex {
    private static final int LONGEST_PATTERN = 1024;

    /** The patterns of real tokenizers take fewer than 50. */
    private static final long STEPS_PER_CHARACTER = 2000;

    private final String source;
    private final RegexTerm.Matcher matcher;

    private Regex(String source, RegexTerm term) {
        if (term.mayBeEmpty()) {
            throw Refusal.unsupported("the pattern " + Refusal.quote(source) + " that can match empty text");
        }
        this.source = source;
        this.matcher = term.followedBy((search, at) -> at);
    }

    static Regex parse(String source) {
        return new Regex(source, new RegexParser(checkLength(source)).parse());
    }

    static Regex literal(String text) {
        List<RegexTerm> characters = new ArrayList<>();
        checkLength(text).codePoints().forEach(expected -> characters.add(RegexTerm.one(actual -> actual == expected)));
        return new Regex(text, new RegexTerm.Sequence(characters));
    }

    private static String checkLength(String source) {
        if (source.length() > LONGEST_PATTERN) {
            throw Refusal.unsupported("a pattern of more than " + LONGEST_PATTERN + " characters");
        }
        return source;
    }

    Search search(String text) {
        return new Search(text);
    }

    String replaceAll(String text, String replacement) {
        return replaceAll(text, match -> replacement);
    }

    String replaceAll(String text, UnaryOperator<String> replacement) {
        StringBuilder result = new StringBuilder();
        int copied = 0;
        for (Search search = search(text); search.find(); copied = search.end) {
            result.append(text, copied, search.start)
                    .append(replacement.apply(text.substring(search.start, search.end)));
        }
        return copied == 0 ? text : result.append(text, copied, text.length()).toString();
    }

    /** Steps through the matches in one text, from left to right. */
    final class Search {
        final String text;
        private long stepsLeft;
        private int start;
        private int end;

        private Search(String text) {
            this.text = text;
            this.stepsLeft = STEPS_PER_CHARACTER * (text.length() + 1);
        }

        boolean find() {
            for (start = end; start < text.length(); start += Character.charCount(text.codePointAt(start))) {
                int matchEnd = matcher.match(this, start);
                if (matchEnd != RegexTerm.NO_MATCH) {
                    end = matchEnd;
                    return true;
                }
            }
            return false;
        }

        int start() {
            return start;
        }

        int end() {
            return end;
        }

        void spend(int steps) {
            stepsLeft -= steps;
            if (stepsLeft < 0) {
                throw new PleatException("The tokenizer's pattern " + Refusal.quote(source)
                        + " backtracks too much on this text. Simplify the pattern, or encode shorter texts.");
            }
        }
    }
}
