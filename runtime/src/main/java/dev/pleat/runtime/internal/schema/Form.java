package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import dev.pleat.runtime.internal.grammar.Rule;

/** The values of one JSON type that a schema allows. */
interface Form {
    /** The depth of what has no value. */
    int IMPOSSIBLE = Integer.MAX_VALUE;

    /** The fewest levels of arrays and objects that one of its values has, as far as its parts' depths are known yet. */
    int depth();

    /** The rule for its values of at most this depth, of which there must be one. */
    Rule start(int depth);

    /** Whether the value is valid, however it is spelled. */
    boolean admits(JsonElement value);

    static int around(int depth) {
        return depth == IMPOSSIBLE ? IMPOSSIBLE : depth + 1;
    }
}
