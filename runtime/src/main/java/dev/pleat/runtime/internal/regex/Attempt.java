package dev.pleat.runtime.internal.regex;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.text.Excerpt;
import java.util.BitSet;

/** One pattern's work on one text, which is bounded. */
class Attempt {
    /** The patterns of real tokenizers take fewer than 50. */
    private static final long STEPS_PER_CHARACTER = 2000;

    private static final long STEPS_PER_NAME = 1_000_000;

    final String text;

    /** Where {@link RegexTerm#COLLECT} has been reached. */
    BitSet reached = new BitSet(0);

    private final String source;
    private final Dialect dialect;
    private long stepsLeft;

    Attempt(String source, Dialect dialect, String text) {
        this.source = source;
        this.dialect = dialect;
        this.text = text;
        this.stepsLeft = dialect == Dialect.PYTHON ? STEPS_PER_NAME : STEPS_PER_CHARACTER * (text.length() + 1);
    }

    final void spend(int steps) {
        stepsLeft -= steps;
        if (stepsLeft < 0) {
            throw new PleatException(String.format(dialect.runaway, Excerpt.of(source)));
        }
    }

    /** Every place where a term, which is followed by {@link RegexTerm#COLLECT}, can end from one of these starts. */
    final BitSet ends(RegexTerm.Matcher term, BitSet starts) {
        BitSet outer = reached;
        BitSet ends = new BitSet();
        reached = ends;
        spend(1 + starts.length() / Long.SIZE);
        starts.stream().forEach(start -> term.match(this, start));
        reached = outer;
        return ends;
    }
}
