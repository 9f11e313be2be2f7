package dev.pleat.runtime.internal.regex;

import dev.pleat.runtime.internal.text.Excerpt;
import java.util.function.UnaryOperator;

/**
 * A pattern in the part of Oniguruma's syntax that tokenizers use.
 *
 * <p>java.util.regex is one engine on a JVM and another, ICU, on Android. They disagree with each other and with
 * Oniguruma about white space and case, and neither can be stopped when a pattern from a file runs away. This matcher
 * recurses no deeper than its pattern is long, and does work at most proportional to the text.
 */
public final class Regex {

    private final String source;
    private final RegexTerm.Matcher matcher;

    private Regex(String source, RegexTerm term) {
        if (term.mayBeEmpty()) {
            throw new UnsupportedPattern("the pattern " + Excerpt.of(source) + " that can match empty text");
        }
        this.source = source;
        this.matcher = term.followedBy((search, at) -> at);
    }

    /** Throws {@link UnsupportedPattern} for what is malformed or cannot have Oniguruma's meaning. */
    public static Regex parse(String source) {
        return new Regex(source, new RegexParser(source, Dialect.ONIGURUMA).parse());
    }

    public static Regex literal(String text) {
        return new Regex(text, new RegexParser(text, Dialect.ONIGURUMA).literal());
    }

    public Search search(String text) {
        return new Search(text);
    }

    public String replaceAll(String text, String replacement) {
        return replaceAll(text, match -> replacement);
    }

    public String replaceAll(String text, UnaryOperator<String> replacement) {
        StringBuilder result = new StringBuilder();
        int copied = 0;
        for (Search search = search(text); search.find(); copied = search.end) {
            result.append(text, copied, search.start)
                    .append(replacement.apply(text.substring(search.start, search.end)));
        }
        return copied == 0 ? text : result.append(text, copied, text.length()).toString();
    }

    /** Steps through the matches in one text, from left to right. */
    public final class Search extends Attempt {
        private int start;
        private int end;

        private Search(String text) {
            super(source, Dialect.ONIGURUMA, text);
        }

        public boolean find() {
            for (start = end; start < text.length(); start += Character.charCount(text.codePointAt(start))) {
                int matchEnd = matcher.match(this, start);
                if (matchEnd != RegexTerm.NO_MATCH) {
                    end = matchEnd;
                    return true;
                }
            }
            return false;
        }

        public int start() {
            return start;
        }

        public int end() {
            return end;
        }
    }
}
