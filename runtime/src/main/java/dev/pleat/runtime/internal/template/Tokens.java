package dev.pleat.runtime.internal.template;

import java.util.Arrays;
import java.util.List;

/** The parsers' shared position in the tokens, and how deeply they have nested. */
final class Tokens {
    private static final int MAX_NESTING = 100;

    private final List<Token> tokens;
    private int position;
    private int nesting;

    Tokens(List<Token> tokens) {
        this.tokens = tokens;
    }

    Token peek() {
        return peek(0);
    }

    Token peek(int ahead) {
        return tokens.get(Math.min(position + ahead, tokens.size() - 1));
    }

    Token next() {
        Token token = peek();
        position++;
        return token;
    }

    int line() {
        return peek().line();
    }

    boolean at(String... spellings) {
        return Arrays.stream(spellings).anyMatch(peek()::is);
    }

    boolean accept(String spelling) {
        boolean found = peek().is(spelling);
        if (found) {
            position++;
        }
        return found;
    }

    void expect(String spelling) {
        if (!accept(spelling)) {
            throw unexpected("'" + spelling + "'");
        }
    }

    String name() {
        if (peek().kind() != Token.Kind.NAME) {
            throw unexpected("a name");
        }
        return next().value().toString();
    }

    /** Moves to the next of some comma-separated items, or past their closing symbol and returns false. */
    boolean nextItem(boolean first, String closing) {
        if (!first && !at(closing) && !accept(",")) {
            throw unexpected("',' or '" + closing + "'");
        }
        return !accept(closing);
    }

    void enter() {
        if (++nesting > MAX_NESTING) {
            throw new TemplateError("it nests past the limit of " + MAX_NESTING + " levels").at(line());
        }
    }

    void leave() {
        nesting--;
    }

    TemplateError unexpected(String wanted) {
        return new TemplateError("expected " + wanted + " but found " + peek().describe()).at(line());
    }
}
