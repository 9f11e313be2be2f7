package dev.pleat.runtime.internal.schema;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;

/** Thompson's automaton of a regular expression, and the subset construction that makes it a {@link Dfa}. */
final class Nfa implements Dfa.Source<Nfa.Subset> {
    static final int UNBOUNDED = -1;
    static final Term START = (nfa, next) -> nfa.add(Kind.START, CodePoints.NONE, next);
    static final Term FINISH = (nfa, next) -> nfa.add(Kind.FINISH, CodePoints.NONE, next);

    private static final int MATCH = 0;
    private static final int MOST_NODES = 50_000;
    private static final int MOST_WORK = 5_000_000;

    /** A part of an expression. */
    interface Term {
        /** Adds nodes that lead on to {@code next}, and returns the first. */
        int build(Nfa nfa, int next);
    }

    record Subset(SortedSet<Integer> nodes, boolean atStart) {}

    private enum Kind {
        CHARACTER,
        FORK,
        START,
        FINISH
    }

    private record Node(Kind kind, CodePoints characters, int[] next) {}

    private final List<Node> nodes = new ArrayList<>();
    private int work;

    private Nfa() {}

    /** Accepts the texts that have a match somewhere. */
    static Dfa search(Term term) {
        Nfa nfa = new Nfa();
        nfa.add(Kind.CHARACTER, CodePoints.ALL, MATCH);
        int first = repeat(oneOf(CodePoints.ALL), 0, UNBOUNDED).build(nfa, term.build(nfa, MATCH));
        return new Dfa(nfa.closure(List.of(first), true, false), nfa);
    }

    static Term oneOf(CodePoints characters) {
        return (nfa, next) -> nfa.add(Kind.CHARACTER, characters, next);
    }

    static Term sequence(List<Term> terms) {
        return (nfa, next) -> {
            int first = next;
            for (int i = terms.size() - 1; i >= 0; i--) {
                first = terms.get(i).build(nfa, first);
            }
            return first;
        };
    }

    static Term union(List<Term> terms) {
        return (nfa, next) ->
                nfa.fork(terms.stream().mapToInt(term -> term.build(nfa, next)).toArray());
    }

    static Term repeat(Term term, int least, int most) {
        return (nfa, next) -> {
            int first = next;
            if (most == UNBOUNDED) {
                int[] ways = {next, next};
                first = nfa.fork(ways);
                ways[0] = term.build(nfa, first);
            }
            for (int i = least; i < most; i++) {
                first = nfa.fork(term.build(nfa, first), next);
            }
            for (int i = 0; i < least; i++) {
                first = term.build(nfa, first);
            }
            return first;
        };
    }

    private int fork(int... ways) {
        return add(Kind.FORK, CodePoints.NONE, ways);
    }

    private int add(Kind kind, CodePoints characters, int... next) {
        if (nodes.size() == MOST_NODES) {
            throw Unsupported.tooLarge();
        }
        nodes.add(new Node(kind, characters, next));
        return nodes.size() - 1;
    }

    @Override
    public void addCuts(Subset subset, Set<Integer> cuts) {
        for (int id : subset.nodes()) {
            Arrays.stream(nodes.get(id).characters().bounds()).forEach(cuts::add);
        }
    }

    @Override
    public Subset next(Subset subset, int codePoint) {
        List<Integer> reached = new ArrayList<>();
        for (int id : subset.nodes()) {
            if (nodes.get(id).characters().contains(codePoint)) {
                reached.add(nodes.get(id).next()[0]);
            }
        }
        work += subset.nodes().size();
        return closure(reached, false, false);
    }

    @Override
    public boolean accepts(Subset subset) {
        return closure(subset.nodes(), subset.atStart(), true).nodes().contains(MATCH);
    }

    @Override
    public long work() {
        return work;
    }

    /** The nodes that wait for a character or the end. After a match nothing else matters. */
    private Subset closure(Collection<Integer> from, boolean atStart, boolean atFinish) {
        Set<Integer> seen = new HashSet<>();
        SortedSet<Integer> waiting = new TreeSet<>();
        for (Deque<Integer> open = new ArrayDeque<>(from); !open.isEmpty(); ) {
            int id = open.pop();
            Kind kind = nodes.get(id).kind();
            if (++work > MOST_WORK) {
                throw Unsupported.tooLarge();
            } else if (id == MATCH) {
                return new Subset(new TreeSet<>(List.of(MATCH)), false);
            } else if (kind == Kind.CHARACTER || (kind == Kind.FINISH && !atFinish)) {
                waiting.add(id);
            } else if ((kind != Kind.START || atStart) && seen.add(id)) {
                for (int next : nodes.get(id).next()) {
                    open.push(next);
                }
            }
        }
        return new Subset(waiting, atStart);
    }
}
