package dev.pleat.runtime.internal.regex;

/** Whose syntax a pattern has, and what is asked of it. */
enum Dialect {
    /** A tokenizer's, which is searched for in a text. */
    ONIGURUMA(
            1024,
            "The tokenizer's pattern %s backtracks too much on this text. Simplify the pattern, or encode shorter texts."),

    /** A configuration's, which picks modules. Only whether it matches is asked, so greedy and lazy are the same. */
    PYTHON(4096, "The configuration's pattern %s backtracks too much on a module's name. Simplify it.");

    final int longestPattern;
    final String runaway;

    Dialect(int longestPattern, String runaway) {
        this.longestPattern = longestPattern;
        this.runaway = runaway;
    }
}
