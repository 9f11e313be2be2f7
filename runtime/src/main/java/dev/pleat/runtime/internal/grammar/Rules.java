package dev.pleat.runtime.internal.grammar;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Makes rules of other rules. Null is the rule that allows nothing. */
public final class Rules {
    /** Allows only the empty text. */
    public static final Rule END = Ended.INSTANCE;

    /** The most alternatives that a grammar may offer at one place. */
    public static final int MOST_ALTERNATIVES = 1000;

    /** Ambiguous recursion can double the readings at each level. Dropping some narrows the choice, and is still valid. */
    private static final int MOST_READINGS = 4 * MOST_ALTERNATIVES;

    private Rules() {}

    public static Rule text(String text) {
        return Words.of(List.of(text));
    }

    public static Rule sequence(Rule... rules) {
        Rule rest = END;
        for (int i = rules.length - 1; i >= 0; i--) {
            rest = then(rules[i], rest);
        }
        return rest;
    }

    public static Rule then(Rule head, Rule tail) {
        if (head instanceof Ended) {
            return tail;
        }
        return tail instanceof Ended ? head : new Then(head, tail);
    }

    public static @Nullable Rule either(@Nullable Rule first, @Nullable Rule second) {
        if (first == null || second == null) {
            return first == null ? second : first;
        }
        return anyOf(List.of(first, second));
    }

    /** Alternatives that begin with the same rule share it. */
    public static @Nullable Rule anyOf(List<Rule> rules) {
        if (rules.size() < 2) {
            return rules.isEmpty() ? null : rules.get(0);
        }
        Map<Rule, List<Rule>> tails = new LinkedHashMap<>();
        for (Rule rule : rules) {
            for (Rule option : rule instanceof Either either ? either.options() : List.of(rule)) {
                Then parts = option instanceof Then then ? then : new Then(option, END);
                List<Rule> known = tails.computeIfAbsent(parts.head(), head -> new ArrayList<>());
                if (!known.contains(parts.tail())) {
                    known.add(parts.tail());
                }
            }
        }
        List<Rule> options = new ArrayList<>();
        int readings = 0;
        for (Map.Entry<Rule, List<Rule>> entry : tails.entrySet()) {
            int more = entry.getKey().readings();
            if (options.isEmpty() || readings + more <= MOST_READINGS) {
                options.add(then(entry.getKey(), Objects.requireNonNull(anyOf(entry.getValue()))));
                readings += more;
            }
        }
        return options.size() == 1 ? options.get(0) : new Either(options, readings);
    }

    /** Steps each of the rules. */
    public static @Nullable Rule next(List<Rule> rules, int symbol) {
        List<Rule> alive = new ArrayList<>();
        for (Rule rule : rules) {
            Rule next = rule.next(symbol);
            if (next != null) {
                alive.add(next);
            }
        }
        return anyOf(alive);
    }

    private enum Ended implements Rule {
        INSTANCE;

        @Override
        public @Nullable Rule next(int symbol) {
            return null;
        }

        @Override
        public boolean canEnd() {
            return true;
        }
    }

    private record Then(Rule head, Rule tail) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            Rule inside = head.next(symbol);
            return either(inside == null ? null : then(inside, tail), head.canEnd() ? tail.next(symbol) : null);
        }

        @Override
        public boolean canEnd() {
            return head.canEnd() && tail.canEnd();
        }

        @Override
        public int room() {
            return head.room();
        }

        @Override
        public int readings() {
            return head.readings();
        }
    }

    private record Either(List<Rule> options, int readings) implements Rule {
        @Override
        public @Nullable Rule next(int symbol) {
            return Rules.next(options, symbol);
        }

        @Override
        public boolean canEnd() {
            return options.stream().anyMatch(Rule::canEnd);
        }

        @Override
        public int room() {
            int most = options.stream().mapToInt(Rule::room).max().orElse(UNKNOWN);
            boolean known = most == Integer.MAX_VALUE || options.stream().allMatch(rule -> rule.room() != UNKNOWN);
            return known ? most : UNKNOWN;
        }
    }
}
