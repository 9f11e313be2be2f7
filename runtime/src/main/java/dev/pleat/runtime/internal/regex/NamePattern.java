package dev.pleat.runtime.internal.regex;

/** A pattern in Python's syntax, as PEFT and compressed-tensors write them for the names of modules. */
public final class NamePattern {
    private final String source;
    private final RegexTerm term;

    /** Throws {@link UnsupportedPattern} for what is malformed, and for flags but i, back references and possessive counts. */
    public NamePattern(String source) {
        this.source = source;
        this.term = new RegexParser(source, Dialect.PYTHON).parse();
    }

    /** As {@code re.match}. */
    public boolean matchesStartOf(String name) {
        return matches(name, (search, at) -> at);
    }

    /** As {@code re.fullmatch}. */
    public boolean matchesAllOf(String name) {
        return matches(name, (search, at) -> at == name.length() ? at : RegexTerm.NO_MATCH);
    }

    private boolean matches(String name, RegexTerm.Matcher end) {
        return term.followedBy(end).match(new Attempt(source, Dialect.PYTHON, name), 0) != RegexTerm.NO_MATCH;
    }
}
