package dev.pleat.runtime.internal.schema;

import com.google.gson.JsonElement;
import dev.pleat.runtime.internal.grammar.Rule;
import java.util.Collection;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Strings that an automaton accepts, with a bounded number of code points. */
final class StringForm implements Form {
    private static final int MOST_WORK = 4_000_000;

    private final Dfa dfa;
    private final int least;
    private final int most;

    /** For each n up to {@code least} and each state, the fewest characters to acceptance that are n or more. */
    private final int[] soonest;

    StringForm(Dfa dfa, int least, int most) {
        this.dfa = dfa;
        this.least = least;
        this.most = most;
        if ((long) least * (dfa.edgeCount() + dfa.size()) > MOST_WORK) {
            throw Unsupported.tooLarge();
        }
        int states = dfa.size();
        soonest = new int[(least + 1) * states];
        for (int state = 0; state < states; state++) {
            soonest[state] = dfa.distance(state);
        }
        int[][] targets = IntStream.range(0, least == 0 ? 0 : states)
                .mapToObj(dfa::targets)
                .toArray(int[][]::new);
        for (int i = states; i < soonest.length; i++) {
            int fewest = Dfa.NEVER;
            for (int target : targets[i % states]) {
                fewest = Math.min(fewest, soonest[(i / states - 1) * states + target]);
            }
            soonest[i] = fewest == Dfa.NEVER ? fewest : fewest + 1;
        }
    }

    StringForm without(Collection<String> texts) {
        return new StringForm(dfa.without(Dfa.of(texts)), least, most);
    }

    /** The steps that it took to build, with or without its automaton. */
    long cost(boolean withAutomaton) {
        return (long) least * dfa.edgeCount() + soonest.length + (withAutomaton ? dfa.cost() : 0);
    }

    @Override
    public int depth() {
        return canFinish(0, 0) ? 0 : IMPOSSIBLE;
    }

    @Override
    public Rule start(int depth) {
        return StringRule.opening(new Position(this, 0, 0));
    }

    @Override
    public boolean admits(JsonElement value) {
        if (!Json.isString(value)) {
            return false;
        }
        Position position = new Position(this, 0, 0);
        for (int codePoint : value.getAsString().codePoints().toArray()) {
            position = position.next(codePoint);
            if (position == null) {
                return false;
            }
        }
        return position.canClose();
    }

    private boolean canFinish(int state, int length) {
        int more = soonest[Math.max(0, least - length) * dfa.size() + state];
        return more != Dfa.NEVER && more <= most - length;
    }

    /** A place between two characters. Without a maximum, the length is counted no further than the minimum. */
    record Position(StringForm form, int state, int length) {
        @Nullable
        Position next(int codePoint) {
            int next = form.dfa.next(state, codePoint);
            if (next == Dfa.NONE || !form.canFinish(next, length + 1)) {
                return null;
            }
            return new Position(form, next, isBounded() ? length + 1 : Math.min(length + 1, form.least));
        }

        boolean allowsAny(int low, int high) {
            return form.dfa.leadsTo(state, low, high, next -> form.canFinish(next, length + 1));
        }

        boolean canClose() {
            return length >= form.least && form.dfa.accepts(state);
        }

        int room() {
            if (!form.dfa.isSettled(state)) {
                return Rule.UNKNOWN;
            }
            return isBounded() ? form.most - length : Integer.MAX_VALUE;
        }

        private boolean isBounded() {
            return form.most < Integer.MAX_VALUE;
        }
    }
}
