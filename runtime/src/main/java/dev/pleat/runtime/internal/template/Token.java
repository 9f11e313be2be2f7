package dev.pleat.runtime.internal.template;

/** One lexeme. A literal's {@code value} is its string or number; any other token's is its text. */
record Token(Kind kind, Object value, int line) {
    enum Kind {
        TEXT,
        NAME,
        LITERAL,
        /** An operator, a bracket or a tag's delimiter. */
        SYMBOL,
        END
    }

    /** Whether this is the given keyword or symbol. */
    boolean is(String spelling) {
        return (kind == Kind.NAME || kind == Kind.SYMBOL) && value.equals(spelling);
    }

    String describe() {
        return switch (kind) {
            case TEXT -> "text";
            case LITERAL -> "a literal";
            case END -> "the end of the template";
            case NAME, SYMBOL -> "'" + value + "'";
        };
    }
}
