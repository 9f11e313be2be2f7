package dev.pleat.runtime.internal.grammar;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.text.Constraint;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** Holds one answer to a rule. A stop token may come only where the rule can end. */
public final class RuleConstraint implements Constraint {
    // An answer forgets what it has worked out beyond these, which bounds its memory to a few megabytes.
    private static final int MOST_STATES = 4096;
    private static final int MOST_MASKS = 128;

    private final Lexicon lexicon;
    private final Set<Integer> stopTokens;
    private final Map<State, BitSet> masks = new HashMap<>();
    private State state;
    private int accepted;
    private volatile int length = -1;

    public RuleConstraint(Rule rule, Lexicon lexicon, Set<Integer> stopTokens) {
        this.lexicon = lexicon;
        this.stopTokens = stopTokens;
        state = State.start(rule);
    }

    @Override
    public void mask(float[] logits) {
        BitSet allowed = masks.computeIfAbsent(state, this::allowed);
        int first = allowed.nextSetBit(0);
        if (first < 0 || first >= logits.length) {
            throw new PleatException(
                    "The model has no token for what the schema needs next, but for one that would end "
                            + "its answer. Use another model, or a schema without characters that this one cannot write.");
        }
        for (int from = allowed.nextClearBit(0); from < logits.length; ) {
            int next = allowed.nextSetBit(from);
            int to = next < 0 ? logits.length : Math.min(next, logits.length);
            Arrays.fill(logits, from, to, Float.NEGATIVE_INFINITY);
            from = allowed.nextClearBit(to);
        }
    }

    private BitSet allowed(State from) {
        BitSet allowed = lexicon.allowed(from);
        for (int token : stopTokens) {
            // A caller may stop at a marker that the rule itself asks for, such as the one that closes a call.
            allowed.set(token, from.rule().canEnd() || from.rule().next(Rule.MARKER + token) != null);
        }
        return allowed;
    }

    @Override
    public void accept(int token) {
        accepted++;
        if (stopTokens.contains(token)) {
            return;
        }
        for (int symbol : lexicon.symbols(token)) {
            state = Objects.requireNonNull(state.next(symbol), "the mask did not leave this token");
        }
        if (state.company() > MOST_STATES || masks.size() > MOST_MASKS) {
            masks.clear();
            state = State.start(state.rule());
        }
        if (state.rule().canEnd()
                && masks.computeIfAbsent(state, this::allowed).stream().allMatch(stopTokens::contains)) {
            length = accepted;
        }
    }

    @Override
    public boolean isComplete() {
        return length >= 0;
    }

    /** Whether this many tokens completed the text. The answer's reader may ask, though it lags behind. */
    public boolean isCompleteAfter(int tokens) {
        return length == tokens;
    }
}
