package dev.pleat.runtime.internal.regex;

import java.util.BitSet;
import java.util.List;
import java.util.function.IntPredicate;

/** A part of a pattern. Each compiles to a matcher that tries its own options in turn against what follows. */
interface RegexTerm {
    int NO_MATCH = -1;

    /** Notes where it is reached and fails, so that what precedes it tries every way. */
    Matcher COLLECT = (search, at) -> {
        search.reached.set(at);
        return NO_MATCH;
    };

    interface Matcher {
        /** Where a match of the rest of the pattern from {@code at} ends, or {@link #NO_MATCH}. */
        int match(Attempt search, int at);
    }

    Matcher followedBy(Matcher rest);

    boolean mayBeEmpty();

    static RegexTerm one(IntPredicate set) {
        return set instanceof Literal literal ? literal : new Run(set, 1, 1);
    }

    /** One given character. */
    record Literal(int character) implements RegexTerm, IntPredicate {
        @Override
        public boolean test(int actual) {
            return actual == character;
        }

        @Override
        public Matcher followedBy(Matcher rest) {
            return (search, at) -> {
                search.spend(1);
                return at < search.text.length() && search.text.codePointAt(at) == character
                        ? rest.match(search, at + Character.charCount(character))
                        : NO_MATCH;
            };
        }

        @Override
        public boolean mayBeEmpty() {
            return false;
        }
    }

    /** From {@code least} to {@code most} characters of a set, as many as the rest allows. */
    record Run(IntPredicate set, int least, int most) implements RegexTerm {
        @Override
        public Matcher followedBy(Matcher rest) {
            boolean[] ascii = new boolean[128];
            for (int character = 0; character < ascii.length; character++) {
                ascii[character] = set.test(character);
            }
            return (search, at) -> match(search, at, ascii, rest);
        }

        private int match(Attempt search, int at, boolean[] ascii, Matcher rest) {
            String text = search.text;
            int count = 0;
            int end = at;
            while (count < most && end < text.length()) {
                int codePoint = text.codePointAt(end);
                if (!(codePoint < ascii.length ? ascii[codePoint] : set.test(codePoint))) {
                    break;
                }
                end += Character.charCount(codePoint);
                count++;
            }
            search.spend(count + 1);
            for (; count >= least; count--) {
                int matchEnd = rest.match(search, end);
                if (matchEnd != NO_MATCH || count == 0) {
                    return matchEnd;
                }
                end -= Character.charCount(text.codePointBefore(end));
            }
            return NO_MATCH;
        }

        @Override
        public boolean mayBeEmpty() {
            return least == 0;
        }
    }

    record Sequence(List<RegexTerm> terms) implements RegexTerm {
        @Override
        public Matcher followedBy(Matcher rest) {
            Matcher matcher = rest;
            for (int i = terms.size() - 1; i >= 0; i--) {
                matcher = terms.get(i).followedBy(matcher);
            }
            return matcher;
        }

        @Override
        public boolean mayBeEmpty() {
            return terms.stream().allMatch(RegexTerm::mayBeEmpty);
        }
    }

    /** The first of the options with which the rest matches. */
    record Choice(List<RegexTerm> options) implements RegexTerm {
        @Override
        public Matcher followedBy(Matcher rest) {
            Matcher[] matchers = new Matcher[options.size()];
            for (int i = 0; i < matchers.length; i++) {
                matchers[i] = options.get(i).followedBy(rest);
            }
            return (search, at) -> {
                search.spend(1);
                for (Matcher matcher : matchers) {
                    int end = matcher.match(search, at);
                    if (end != NO_MATCH) {
                        return end;
                    }
                }
                return NO_MATCH;
            };
        }

        @Override
        public boolean mayBeEmpty() {
            return options.stream().anyMatch(RegexTerm::mayBeEmpty);
        }
    }

    /** A group that is repeated. Its ends are tried from the shortest, which suits only a test of whether there is a match. */
    record Repeat(RegexTerm term, int least, int most) implements RegexTerm {
        @Override
        public Matcher followedBy(Matcher rest) {
            Matcher once = term.followedBy(COLLECT);
            return (search, at) -> {
                BitSet ends = ends(search, at, once);
                for (int end = ends.nextSetBit(0); end >= 0; end = ends.nextSetBit(end + 1)) {
                    int matchEnd = rest.match(search, end);
                    if (matchEnd != NO_MATCH) {
                        return matchEnd;
                    }
                }
                return NO_MATCH;
            };
        }

        private BitSet ends(Attempt search, int at, Matcher once) {
            BitSet ends = new BitSet();
            BitSet fresh = new BitSet();
            fresh.set(at);
            for (int count = 0; count <= most && !fresh.isEmpty(); count++) {
                if (count >= least) {
                    fresh.andNot(ends);
                    ends.or(fresh);
                }
                fresh = search.ends(once, fresh);
            }
            return ends;
        }

        @Override
        public boolean mayBeEmpty() {
            return least == 0 || term.mayBeEmpty();
        }
    }

    /** A condition on a place, which takes no text. */
    interface Assertion extends RegexTerm {
        boolean holds(Attempt search, int at);

        @Override
        default Matcher followedBy(Matcher rest) {
            return (search, at) -> {
                search.spend(1);
                return holds(search, at) ? rest.match(search, at) : NO_MATCH;
            };
        }

        @Override
        default boolean mayBeEmpty() {
            return true;
        }
    }

    static Assertion lookahead(RegexTerm term, boolean wanted) {
        Matcher ahead = term.followedBy((search, at) -> at);
        return (search, at) -> (ahead.match(search, at) != NO_MATCH) == wanted;
    }

    static Assertion lookbehind(RegexTerm term, boolean wanted) {
        Matcher behind = term.followedBy(COLLECT);
        return (search, at) -> {
            BitSet starts = new BitSet();
            starts.set(0, at + 1);
            return search.ends(behind, starts).get(at) == wanted;
        };
    }
}
