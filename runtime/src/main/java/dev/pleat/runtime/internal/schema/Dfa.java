package dev.pleat.runtime.internal.schema;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A deterministic automaton over code points, which starts in state 0. No edge leads where acceptance is out of reach. */
final class Dfa {
    static final int NONE = -1;
    static final int NEVER = Integer.MAX_VALUE;

    private static final int MOST_STATES = 20_000;
    private static final int MOST_EDGES = 1_000_000;

    static final Dfa ANY = Nfa.search((nfa, next) -> next);

    /** An automaton whose states are any values that can be compared. */
    interface Source<S> {
        /** Adds every code point that may lead elsewhere than the one before it. */
        void addCuts(S state, Set<Integer> cuts);

        @Nullable
        S next(S state, int codePoint);

        boolean accepts(S state);

        /** The steps that it has taken, beyond one for each edge. */
        default long work() {
            return 0;
        }
    }

    /** The code points from {@code low} to {@code high} lead to {@code target}. */
    private record Edge(int low, int high, int target) {}

    private final List<List<Edge>> edges = new ArrayList<>();
    private final BitSet accepting = new BitSet();
    private final int[] distances;
    private final long cost;

    <S> Dfa(S start, Source<S> source) {
        List<S> states = new ArrayList<>(List.of(start));
        Map<S, Integer> ids = new HashMap<>(Map.of(start, 0));
        for (int id = 0, work = 0; id < states.size(); id++) {
            S state = states.get(id);
            accepting.set(id, source.accepts(state));
            Set<Integer> cuts = new TreeSet<>(List.of(0, 0xD800, 0xE000, Character.MAX_CODE_POINT + 1));
            source.addCuts(state, cuts);
            List<Edge> out = new ArrayList<>();
            int low = 0;
            for (int end : cuts) {
                S next = end == 0 || (low >= 0xD800 && low < 0xE000) ? null : source.next(state, low);
                if (next != null) {
                    if (ids.putIfAbsent(next, states.size()) == null) {
                        states.add(next);
                    }
                    out.add(new Edge(low, end - 1, Objects.requireNonNull(ids.get(next))));
                }
                low = end;
            }
            edges.add(out);
            work += out.size();
            if (states.size() > MOST_STATES || work > MOST_EDGES) {
                throw Unsupported.tooLarge();
            }
        }
        cost = source.work() + edges.stream().mapToLong(List::size).sum();
        distances = measure(edges, accepting);
        edges.forEach(out -> out.removeIf(edge -> distances[edge.target()] == NEVER));
    }

    private static int[] measure(List<List<Edge>> edges, BitSet accepting) {
        List<List<Integer>> sources = new ArrayList<>();
        edges.forEach(out -> sources.add(new ArrayList<>()));
        int[] distances = new int[edges.size()];
        Queue<Integer> reached = new ArrayDeque<>();
        for (int state = 0; state < distances.length; state++) {
            for (Edge edge : edges.get(state)) {
                sources.get(edge.target()).add(state);
            }
            distances[state] = accepting.get(state) ? 0 : NEVER;
        }
        accepting.stream().forEach(reached::add);
        while (!reached.isEmpty()) {
            int state = reached.remove();
            for (int source : sources.get(state)) {
                if (distances[source] == NEVER) {
                    distances[source] = distances[state] + 1;
                    reached.add(source);
                }
            }
        }
        return distances;
    }

    /** Accepts these texts and no others. */
    static Dfa of(Collection<String> texts) {
        List<Nfa.Term> options = new ArrayList<>();
        for (String text : texts) {
            options.add(Nfa.sequence(text.codePoints()
                    .mapToObj(c -> Nfa.oneOf(CodePoints.range(c, c)))
                    .collect(Collectors.toList())));
        }
        return Nfa.search(Nfa.sequence(List.of(Nfa.START, Nfa.union(options), Nfa.FINISH)));
    }

    /** The steps that it took to build. */
    long cost() {
        return cost;
    }

    int size() {
        return distances.length;
    }

    int edgeCount() {
        return edges.stream().mapToInt(List::size).sum();
    }

    boolean accepts(int state) {
        return state != NONE && accepting.get(state);
    }

    /** The fewest characters that lead from the state to acceptance. */
    int distance(int state) {
        return distances[state];
    }

    int next(int state, int codePoint) {
        for (Edge edge : edges.get(state)) {
            if (codePoint <= edge.high()) {
                return codePoint >= edge.low() ? edge.target() : NONE;
            }
        }
        return NONE;
    }

    /** Whether one of the code points from {@code low} to {@code high} leads to a state that passes the test. */
    boolean leadsTo(int state, int low, int high, IntPredicate test) {
        for (Edge edge : edges.get(state)) {
            if (Math.max(low, edge.low()) <= Math.min(high, edge.high()) && test.test(edge.target())) {
                return true;
            }
        }
        return false;
    }

    int[] targets(int state) {
        return edges.get(state).stream().mapToInt(Edge::target).toArray();
    }

    /** Whether every text is accepted from this state on. */
    boolean isSettled(int state) {
        int loops = 0;
        for (Edge edge : edges.get(state)) {
            loops += edge.target() == state ? edge.high() - edge.low() + 1 : 0;
        }
        return accepts(state) && loops == Character.MAX_CODE_POINT + 1 - (0xE000 - 0xD800);
    }

    Dfa and(Dfa other) {
        return product(other, true);
    }

    Dfa without(Dfa other) {
        return product(other, false);
    }

    private record Pair(int own, int other) {}

    private Dfa product(Dfa other, boolean wanted) {
        return new Dfa(new Pair(0, 0), new Source<Pair>() {
            @Override
            public long work() {
                return other.cost;
            }

            @Override
            public void addCuts(Pair pair, Set<Integer> cuts) {
                edges.get(pair.own()).forEach(edge -> Collections.addAll(cuts, edge.low(), edge.high() + 1));
                if (pair.other() != NONE) {
                    other.edges
                            .get(pair.other())
                            .forEach(edge -> Collections.addAll(cuts, edge.low(), edge.high() + 1));
                }
            }

            @Override
            public @Nullable Pair next(Pair pair, int codePoint) {
                int own = Dfa.this.next(pair.own(), codePoint);
                int theirs = pair.other() == NONE ? NONE : other.next(pair.other(), codePoint);
                return own == NONE || (wanted && theirs == NONE) ? null : new Pair(own, theirs);
            }

            @Override
            public boolean accepts(Pair pair) {
                return accepting.get(pair.own()) && other.accepts(pair.other()) == wanted;
            }
        });
    }
}
