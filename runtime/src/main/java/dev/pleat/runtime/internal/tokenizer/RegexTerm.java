package dev.pleat.runtime.internal.tokenizer;

import java.util.List;
import java.util.function.IntPredicate;

/** A part of a {@link Regex}. Each compiles to a matcher that tries its own options in turn against what follows. */
interface RegexTerm {
    int NO_MATCH = -1;

    interface Matcher {
        /** Where a match of the rest of the pattern from {@code at} ends, or {@link #NO_MATCH}. */
        int match(Regex.Search search, int at);
    }

    Matcher followedBy(Matcher rest);

    boolean mayBeEmpty();

    static Run one(IntPredicate set) {
        return new Run(set, 1, 1);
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

        private int match(Regex.Search search, int at, boolean[] ascii, Matcher rest) {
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

    record Lookahead(RegexTerm term, boolean wanted) implements RegexTerm {
        @Override
        public Matcher followedBy(Matcher rest) {
            Matcher ahead = term.followedBy((search, at) -> at);
            return (search, at) -> (ahead.match(search, at) != NO_MATCH) == wanted ? rest.match(search, at) : NO_MATCH;
        }

        @Override
        public boolean mayBeEmpty() {
            return true;
        }
    }
}
