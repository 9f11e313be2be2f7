package dev.pleat.runtime.internal.schema;

import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import dev.pleat.runtime.internal.grammar.Words;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The whitespace between JSON's tokens: nothing, a space, or a new line and an indentation of bounded length. */
record Gap(int length) implements Rule {
    static final Rule ANY = new Gap(0);
    static final Rule COLON = Words.of(List.of(":", ": "));

    private static final int MOST_INDENTATION = 32;

    @Override
    public @Nullable Rule next(int symbol) {
        if (length == 0 && symbol == ' ') {
            return Rules.END;
        } else if (length == 0 ? symbol == '\n' : (symbol == ' ' || symbol == '\t')) {
            return length == MOST_INDENTATION ? Rules.END : new Gap(length + 1);
        }
        return null;
    }

    @Override
    public boolean canEnd() {
        return true;
    }
}
