package dev.pleat.runtime.internal.schema;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads the regular part of ECMA-262's expressions, over code points, and the lookaheads that directly follow a first ^. */
final class PatternParser {
    private static final int MOST_NESTING = 100;
    private static final int LONGEST = 4000;
    private static final int MOST_LOOKAHEADS = 8;
    private static final Pattern COUNT = Pattern.compile("\\{([0-9]{1,9})(,([0-9]{1,9})?)?\\}");
    private static final Pattern GROUP = Pattern.compile("\\?(:|P?<[A-Za-z_][A-Za-z0-9_]*>)");
    private static final Pattern HEX = Pattern.compile("x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|u\\{([0-9a-fA-F]{1,5})\\}");

    private static final CodePoints DIGIT = CodePoints.range('0', '9');
    private static final CodePoints WORD =
            DIGIT.or(CodePoints.range('a', 'z')).or(CodePoints.range('A', 'Z')).or(CodePoints.of('_'));
    private static final CodePoints LINE_END = CodePoints.of('\n', '\r', 0x2028, 0x2029);
    private static final CodePoints SPACE = LINE_END.or(CodePoints.range(0x2000, 0x200A))
            .or(CodePoints.of('\t', 0xB, '\f', ' ', 0xA0, 0x1680, 0x202F, 0x205F, 0x3000, 0xFEFF));

    private final String source;
    private int at;
    private int nesting;

    private PatternParser(String source) {
        this.source = source;
    }

    /** Accepts the texts in which the pattern finds a match. */
    static Dfa compile(String source) {
        if (source.length() > LONGEST) {
            throw new Unsupported("it has more than " + LONGEST + " characters");
        }
        PatternParser parser = new PatternParser(source);
        Dfa result = source.startsWith("^(?=") || source.startsWith("^(?!")
                ? parser.lookingAhead()
                : Nfa.search(parser.union());
        if (parser.at < source.length()) {
            throw new Unsupported(parser.peek('|') ? "it has a lookahead in one alternative" : "it has an unmatched )");
        }
        return result;
    }

    private Dfa lookingAhead() {
        Dfa allowed = Dfa.ANY;
        int count = 0;
        accept("^");
        for (boolean wanted = accept("(?="); wanted || accept("(?!"); wanted = accept("(?=")) {
            if (++count > MOST_LOOKAHEADS) {
                throw new Unsupported("it has more than " + MOST_LOOKAHEADS + " lookaheads");
            }
            Dfa ahead = Nfa.search(Nfa.sequence(List.of(Nfa.START, restOfGroup())));
            allowed = wanted ? allowed.and(ahead) : allowed.without(ahead);
        }
        return allowed.and(Nfa.search(Nfa.sequence(List.of(Nfa.START, sequence()))));
    }

    private Nfa.Term union() {
        List<Nfa.Term> options = new ArrayList<>();
        do {
            options.add(sequence());
        } while (accept("|"));
        return Nfa.union(options);
    }

    private Nfa.Term sequence() {
        List<Nfa.Term> terms = new ArrayList<>();
        while (at < source.length() && !peek('|') && !peek(')')) {
            terms.add(repeated(atom()));
        }
        return Nfa.sequence(terms);
    }

    private Nfa.Term repeated(Nfa.Term term) {
        int least = peek('+') ? 1 : 0;
        int most = peek('?') ? 1 : Nfa.UNBOUNDED;
        Matcher count = take(COUNT);
        if (count != null) {
            least = Integer.parseInt(count.group(1));
            if (count.group(2) == null || count.group(3) != null) {
                most = count.group(2) == null ? least : Integer.parseInt(count.group(3));
            }
            if (most != Nfa.UNBOUNDED && most < least) {
                throw new Unsupported("its count " + count.group() + " is out of order");
            }
        } else if (!accept("*") && !accept("+") && !accept("?")) {
            return term;
        }
        accept("?"); // laziness changes which match is found, and not whether one is
        return Nfa.repeat(term, least, most);
    }

    private Nfa.Term atom() {
        if (take(COUNT) != null) {
            throw new Unsupported("it has a count with nothing to repeat");
        }
        int c = read();
        return switch (c) {
            case '^' -> Nfa.START;
            case '$' -> Nfa.FINISH;
            case '.' -> Nfa.oneOf(LINE_END.complement());
            case '[' -> Nfa.oneOf(characterClass());
            case '\\' -> Nfa.oneOf(escape());
            case '(' -> {
                if (take(GROUP) == null && peek('?')) {
                    throw new Unsupported("it has flags, a lookbehind, or a lookahead that does not follow a first ^");
                }
                yield restOfGroup();
            }
            case '*', '+', '?' -> throw new Unsupported("it has a " + (char) c + " with nothing to repeat");
            default -> Nfa.oneOf(CodePoints.of(c));
        };
    }

    private Nfa.Term restOfGroup() {
        if (++nesting > MOST_NESTING) {
            throw new Unsupported("it nests more than " + MOST_NESTING + " groups");
        }
        Nfa.Term inside = union();
        nesting--;
        read();
        return inside;
    }

    private CodePoints characterClass() {
        boolean negated = accept("^");
        CodePoints members = CodePoints.NONE;
        while (!accept("]")) {
            CodePoints member = classMember();
            if (isSingle(member) && !source.startsWith("-]", at) && accept("-")) {
                CodePoints last = classMember();
                if (!isSingle(last) || last.bounds()[0] < member.bounds()[0]) {
                    throw new Unsupported("it has a range of characters that is out of order");
                }
                member = CodePoints.range(member.bounds()[0], last.bounds()[0]);
            }
            members = members.or(member);
        }
        return negated ? members.complement() : members;
    }

    private CodePoints classMember() {
        if (source.startsWith("[:", at)) {
            throw new Unsupported("it has a POSIX class");
        }
        return accept("\\") ? escape() : CodePoints.of(read());
    }

    private static boolean isSingle(CodePoints set) {
        return set.bounds().length == 2 && set.bounds()[1] == set.bounds()[0] + 1;
    }

    private CodePoints escape() {
        Matcher hex = take(HEX);
        if (hex != null) {
            int value = Integer.parseInt(hex.group().replaceAll("[xu{}]", ""), 16);
            if (value >= 0xD800 && value < 0xE000) {
                throw new Unsupported("it escapes a surrogate, where the character itself would do");
            }
            return CodePoints.of(value);
        }
        int c = read();
        int control = "tnvfr".indexOf(c);
        if (control >= 0) {
            return CodePoints.of('\t' + control);
        } else if (c > 0x7F || !Character.isLetterOrDigit(c)) {
            return CodePoints.of(c);
        }
        CodePoints set = switch (Character.toLowerCase(c)) {
            case 'd' -> DIGIT;
            case 'w' -> WORD;
            case 's' -> SPACE;
            default -> throw new Unsupported("it uses \\" + (char) c);
        };
        return Character.isUpperCase(c) ? set.complement() : set;
    }

    private boolean peek(char c) {
        return at < source.length() && source.charAt(at) == c;
    }

    private boolean accept(String text) {
        boolean found = source.startsWith(text, at);
        at += found ? text.length() : 0;
        return found;
    }

    private @Nullable Matcher take(Pattern pattern) {
        Matcher matcher = pattern.matcher(source).region(at, source.length());
        if (!matcher.lookingAt()) {
            return null;
        }
        at = matcher.end();
        return matcher;
    }

    private int read() {
        if (at == source.length()) {
            throw new Unsupported("it ends inside a group, a class or an escape");
        }
        int c = source.codePointAt(at);
        at += Character.charCount(c);
        return c;
    }
}
