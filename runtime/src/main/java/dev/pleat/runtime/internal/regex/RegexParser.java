package dev.pleat.runtime.internal.regex;

import dev.pleat.runtime.internal.text.Excerpt;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** Parses a pattern, refusing by name each construct to which it cannot give its dialect's meaning. */
final class RegexParser {
    private static final int DEEPEST_NESTING = 32;
    private static final int LONG_S = 0x17F;
    private static final int KELVIN_SIGN = 0x212A;

    /** Oniguruma, when it ignores case, also matches these pairs to one character such as ß or a ligature. */
    private static final List<String> LIGATURES = List.of("ss", "st", "ff", "fi", "fl");

    private record Count(int least, int most) {}

    private final String source;
    private final boolean python;
    private int position;
    private int depth;
    private boolean ignoreCase;

    RegexParser(String source, Dialect dialect) {
        if (source.length() > dialect.longestPattern) {
            throw new UnsupportedPattern("a pattern of more than " + dialect.longestPattern + " characters");
        }
        this.source = source;
        this.python = dialect == Dialect.PYTHON;
    }

    /** The source as plain text. */
    RegexTerm literal() {
        List<RegexTerm> characters = new ArrayList<>();
        source.codePoints().forEach(character -> characters.add(new RegexTerm.Literal(character)));
        return new RegexTerm.Sequence(characters);
    }

    RegexTerm parse() {
        ignoreCase = python && take("(?i)");
        RegexTerm term = choice();
        if (position < source.length()) {
            throw refuse("an unmatched )");
        }
        return term;
    }

    private RegexTerm choice() {
        List<RegexTerm> options = new ArrayList<>();
        do {
            List<RegexTerm> terms = new ArrayList<>();
            while (position < source.length() && !sees("|") && !sees(")")) {
                RegexTerm anchor = python ? anchor() : null;
                terms.add(anchor != null ? anchor : take("(") ? group() : run());
            }
            options.add(new RegexTerm.Sequence(terms));
        } while (take("|"));
        return new RegexTerm.Choice(options);
    }

    private RegexTerm.@Nullable Assertion anchor() {
        boolean between = sees("\\b");
        if (take("^") || take("\\A")) {
            return (search, at) -> at == 0;
        } else if (take("$") || take("\\Z")) {
            return (search, at) -> at == search.text.length();
        } else if (take("\\b") || take("\\B")) {
            return (search, at) -> (isInWord(search.text, at - 1) != isInWord(search.text, at)) == between;
        }
        return null;
    }

    private static boolean isInWord(String text, int at) {
        return at >= 0 && at < text.length() && Unicode.isWordCharacter(text.charAt(at));
    }

    private RegexTerm group() {
        if (++depth > DEEPEST_NESTING) {
            throw refuse("groups nested more than " + DEEPEST_NESTING + " deep");
        }
        boolean outerIgnoreCase = ignoreCase;
        RegexTerm term;
        if (take("?=")) {
            term = RegexTerm.lookahead(choice(), true);
        } else if (take("?!")) {
            term = RegexTerm.lookahead(choice(), false);
        } else if (python && take("?<=")) {
            term = RegexTerm.lookbehind(choice(), true);
        } else if (python && take("?<!")) {
            term = RegexTerm.lookbehind(choice(), false);
        } else if (take("?i:")) {
            ignoreCase = true;
            term = choice();
        } else if (take("?:") || !sees("?")) {
            term = choice();
        } else {
            throw refuse("the group (" + source.substring(position, Math.min(position + 3, source.length())));
        }
        expect(")");
        ignoreCase = outerIgnoreCase;
        depth--;
        if (!python && (sees("*") || sees("+") || sees("{"))) {
            throw refuse("a repeated group");
        }
        Count count = count();
        if (count == null) {
            return term;
        }
        return python
                ? new RegexTerm.Repeat(term, count.least(), count.most())
                : new RegexTerm.Choice(List.of(term, new RegexTerm.Sequence(List.of())));
    }

    private RegexTerm run() {
        IntPredicate set = atom();
        Count count = count();
        return count == null ? RegexTerm.one(set) : new RegexTerm.Run(set, count.least(), count.most());
    }

    private @Nullable Count count() {
        Count count;
        if (take("?")) {
            count = new Count(0, 1);
        } else if (take("*")) {
            count = new Count(0, Integer.MAX_VALUE);
        } else if (take("+")) {
            count = new Count(1, Integer.MAX_VALUE);
        } else if (take("{")) {
            int least = python && sees(",") ? 0 : number(10, 1, 5);
            count = new Count(least, !take(",") ? least : sees("}") ? Integer.MAX_VALUE : number(10, 1, 5));
            expect("}");
        } else {
            return null;
        }
        if (count.most() < count.least()) {
            throw refuse("a count that runs backwards");
        } else if (python) {
            take("?");
        }
        return count;
    }

    private IntPredicate atom() {
        if (sees("?") || sees("*") || sees("+") || sees("{")) {
            throw refuse("a lazy, possessive or stray quantifier");
        } else if (sees("^") || sees("$")) {
            throw refuse("the anchor " + source.charAt(position));
        } else if (take(".")) {
            return character -> character != '\n';
        }
        IntPredicate set = take("[") ? bracketedSet() : namedSet();
        if (set != null && ignoreCase && !python) {
            throw refuse("a character class that ignores case");
        } else if (set != null) {
            return set;
        }
        int expected = character();
        return ignoreCase ? eitherCase(expected) : new RegexTerm.Literal(expected);
    }

    private IntPredicate eitherCase(int character) {
        int lower = Character.toLowerCase(character);
        int upper = Character.toUpperCase(character);
        String pair = source.substring(position - 1, Math.min(position + 1, source.length()));
        if (character >= 128 || (!python && LIGATURES.contains(pair.toLowerCase(Locale.ROOT)))) {
            throw refuse("case folding beyond single ASCII letters");
        }
        int variant = lower == 's' ? LONG_S : lower == 'k' ? KELVIN_SIGN : lower;
        return actual -> actual == lower || actual == upper || actual == variant;
    }

    private IntPredicate bracketedSet() {
        boolean negated = take("^");
        List<IntPredicate> members = new ArrayList<>();
        do {
            if (sees("[") || sees("&&")) {
                throw refuse("a nested character class");
            }
            IntPredicate named = namedSet();
            members.add(named == null ? range() : named);
        } while (!take("]"));
        IntPredicate[] sets = members.toArray(new IntPredicate[0]);
        return character -> {
            for (IntPredicate set : sets) {
                if (set.test(character)) {
                    return !negated;
                }
            }
            return negated;
        };
    }

    private IntPredicate range() {
        int first = character();
        int last = !sees("-]") && take("-") ? character() : first;
        if (last < first) {
            throw refuse("a range that runs backwards");
        }
        IntPredicate range = character -> character >= first && character <= last;
        return ignoreCase
                ? character ->
                        range.test(Character.toLowerCase(character)) || range.test(Character.toUpperCase(character))
                : range;
    }

    private @Nullable IntPredicate namedSet() {
        boolean negated = sees("\\S") || sees("\\D") || sees("\\W") || sees("\\P");
        IntPredicate set;
        if (take("\\s") || take("\\S")) {
            set = Unicode::isWhiteSpace;
        } else if (take("\\d") || take("\\D")) {
            set = category("Nd");
        } else if (python && (take("\\w") || take("\\W"))) {
            set = Unicode::isWordCharacter;
        } else if (take("\\p{") || take("\\P{")) {
            int start = position;
            while (!take("}")) {
                next();
            }
            set = category(source.substring(start, position - 1));
        } else {
            return null;
        }
        return negated ? set.negate() : set;
    }

    private IntPredicate category(String name) {
        int categories = Unicode.categories(name);
        if (categories == 0) {
            throw refuse("the property " + Excerpt.of(name));
        }
        return character -> Unicode.isIn(categories, character);
    }

    private int character() {
        if (take("\\u")) {
            return number(16, 4, 4);
        } else if (take("\\x{")) {
            int codePoint = number(16, 1, 6);
            expect("}");
            return codePoint;
        } else if (!take("\\")) {
            return next();
        }
        int escaped = next();
        int control = "tnvfr".indexOf(escaped);
        if (control < 0 && escaped < 128 && Character.isLetterOrDigit(escaped)) {
            throw refuse("the escape \\" + (char) escaped);
        }
        return control < 0 ? escaped : '\t' + control;
    }

    private int number(int radix, int fewestDigits, int mostDigits) {
        int start = position;
        while (position < Math.min(source.length(), start + mostDigits)
                && source.charAt(position) < 128
                && Character.digit(source.charAt(position), radix) >= 0) {
            position++;
        }
        if (position - start < fewestDigits) {
            throw refuse("a malformed number");
        }
        return Integer.parseInt(source.substring(start, position), radix);
    }

    private int next() {
        if (position == source.length()) {
            throw refuse("an unfinished construct");
        }
        int codePoint = source.codePointAt(position);
        position += Character.charCount(codePoint);
        return codePoint;
    }

    private boolean sees(String text) {
        return source.startsWith(text, position);
    }

    private boolean take(String text) {
        boolean seen = sees(text);
        position += seen ? text.length() : 0;
        return seen;
    }

    private void expect(String text) {
        if (!take(text)) {
            throw refuse("a missing " + text);
        }
    }

    private UnsupportedPattern refuse(String construct) {
        return new UnsupportedPattern(construct + " in the pattern " + Excerpt.of(source));
    }
}
