package dev.pleat.runtime.internal.grammar;

import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A rule that remembers its transitions, so that a walk of the vocabulary costs a look-up for each byte. */
final class State {
    private static final State DEAD = new State(Rules.END, Collections.emptyMap());

    private final Rule rule;
    private final Map<Rule, State> known;
    private State @Nullable [] transitions;

    private State(Rule rule, Map<Rule, State> known) {
        this.rule = rule;
        this.known = known;
    }

    /** The first state of an automaton that grows as it is used. */
    static State start(Rule rule) {
        return new State(rule, new HashMap<>());
    }

    Rule rule() {
        return rule;
    }

    /** How many states the automaton has by now. */
    int company() {
        return known.size();
    }

    @Nullable
    State next(int symbol) {
        if (symbol >= Rule.MARKER) {
            return compute(symbol);
        } else if (transitions == null) {
            transitions = new State[Rule.MARKER];
        }
        State next = transitions[symbol];
        if (next == null) {
            State computed = compute(symbol);
            next = computed == null ? DEAD : computed;
            transitions[symbol] = next;
        }
        return next.equals(DEAD) ? null : next;
    }

    private @Nullable State compute(int symbol) {
        Rule next = rule.next(symbol);
        return next == null ? null : known.computeIfAbsent(next, key -> new State(key, known));
    }
}
