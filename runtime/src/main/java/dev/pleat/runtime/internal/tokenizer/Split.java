package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;

/** Cuts text at delimiters: the matches of a pattern or, if {@code invert}, the stretches between them. */
record Split(Regex pattern, Behavior behavior, boolean invert) implements PreTokenizer {
    static final String GPT2_WORDS =
            "'s|'t|'re|'ve|'m|'ll|'d| ?\\p{L}+| ?\\p{N}+| ?[^\\s\\p{L}\\p{N}]+|\\s+(?!\\S)|\\s+";
    static final String DIGIT = "\\p{N}";

    static final Split AT_SPACES = new Split(Regex.parse("\\s+"), Behavior.REMOVED, false);
    static final String PUNCTUATION = "[\\p{P}$+<=>^`|~]";

    /** What becomes of a delimiter. */
    enum Behavior {
        REMOVED,
        ISOLATED,
        MERGED_WITH_PREVIOUS,
        MERGED_WITH_NEXT,
        CONTIGUOUS;

        boolean joins(boolean leftIsDelimiter, boolean rightIsDelimiter) {
            return switch (this) {
                case REMOVED, ISOLATED -> false;
                case MERGED_WITH_PREVIOUS -> !leftIsDelimiter && rightIsDelimiter;
                case MERGED_WITH_NEXT -> leftIsDelimiter && !rightIsDelimiter;
                case CONTIGUOUS -> leftIsDelimiter == rightIsDelimiter;
            };
        }
    }

    static Split isolating(String pattern) {
        return new Split(Regex.parse(pattern), Behavior.ISOLATED, false);
    }

    @Override
    public Pieces feeding(Pieces next) {
        return (text, atStart) -> {
            Cutter cutter = new Cutter(text, atStart, next);
            for (Regex.Search search = pattern.search(text); search.find(); ) {
                cutter.advance(search.start(), invert);
                cutter.advance(search.end(), !invert);
            }
            cutter.advance(text.length(), invert);
            cutter.cut();
        };
    }

    /** Holds the piece {@code text[start..end)} until it knows that the next stretch does not join it. */
    private final class Cutter {
        private final String text;
        private final boolean atStart;
        private final Pieces next;
        private int start;
        private int end;
        private boolean endsInDelimiter;

        Cutter(String text, boolean atStart, Pieces next) {
            this.text = text;
            this.atStart = atStart;
            this.next = next;
        }

        void advance(int stretchEnd, boolean isDelimiter) {
            if (stretchEnd == end) {
                return;
            }
            if (!behavior.joins(endsInDelimiter, isDelimiter)) {
                cut();
            }
            end = stretchEnd;
            endsInDelimiter = isDelimiter;
        }

        void cut() {
            if (start < end && !(endsInDelimiter && behavior == Behavior.REMOVED)) {
                next.accept(text.substring(start, end), atStart && start == 0);
            }
            start = end;
        }
    }
}
