package dev.pleat.runtime.internal.speculation;

import dev.pleat.runtime.Speculation;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Sequence;
import java.util.Arrays;
import java.util.function.BooleanSupplier;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Gives the logits that follow each token of an answer, computing them ahead for guessed tokens. A generated token's logits
 * do not depend on what else is in its pass, so they are the very ones that it would have had alone.
 */
public final class Speculator implements AutoCloseable {
    public static final int MOST_GUESSES = 15;

    private final Sequence sequence;
    private final Batch batch;
    private final Drafter drafter;
    private final IntUnaryOperator grades;
    private final Pace pace = new Pace();
    private final int end;
    private float[][] logits = {};

    /** The prompt and the answer, and after them the guesses. */
    private int[] tokens;

    private int length;

    // Of the last draft: its guesses, those of them that the pass checked, and how many have proved right.
    private int guesses;
    private int checked;
    private int right;

    private int draftedTokens;
    private int acceptedTokens;

    /** @param limit the most tokens that the answer may have */
    public Speculator(Drafters drafters, Sequence sequence, int[] prompt, int limit, BooleanSupplier cancelled) {
        this.sequence = sequence;
        batch = new Batch(cancelled);
        drafter = drafters.make(sequence, cancelled);
        grades = drafter::grade;
        tokens = prompt.clone();
        length = prompt.length;
        end = prompt.length + limit;
    }

    /** The logits after the answer's next token, which the caller may overwrite, or null if the pass was cancelled. */
    public float @Nullable [] after(int token) {
        boolean guessed = right < guesses && tokens[length] == token;
        if (right < guesses) {
            pace.judge(drafter.grade(right), guessed);
        }
        if (tokens.length <= length + MOST_GUESSES) {
            tokens = Arrays.copyOf(tokens, 2 * (length + MOST_GUESSES));
        }
        tokens[length++] = token;
        if (guessed && right < checked) {
            acceptedTokens++;
            return logits[++right];
        }
        return pass() ? logits[0] : null;
    }

    /** Reads the last token and any guesses. */
    private boolean pass() {
        sequence.rewind(length - 1);
        int most = drafter.follow(tokens, length, Math.min(MOST_GUESSES, end - length - 1));
        int wanted = pace.choose(most, end - length, drafter.backlog(tokens, length), grades);
        int made = wanted == 0 && most > 0 && drafter.isFree() ? 1 : wanted;
        long start = System.nanoTime();
        guesses = made == 0 ? 0 : drafter.draft(tokens, length, made);
        checked = Math.min(wanted, guesses);
        right = 0;
        long drafted = System.nanoTime();
        batch.clear().add(sequence, tokens, length - 1, 1 + checked, Batch.Phase.GENERATED, rows(1 + checked));
        if (!sequence.variant().engine().forward(batch)) {
            return false;
        }
        pace.time(checked, drafted - start, System.nanoTime() - drafted);
        draftedTokens += checked;
        return true;
    }

    private float[][] rows(int count) {
        for (int row = logits.length; row < count; row++) {
            logits = Arrays.copyOf(logits, row + 1);
            logits[row] = new float[sequence.variant().transformer().vocabularySize()];
        }
        return Arrays.copyOf(logits, count);
    }

    public Speculation speculation() {
        return new Speculation(draftedTokens, acceptedTokens);
    }

    /** Leaves the sequence as it would have been without guesses. */
    @Override
    public void close() {
        sequence.rewind(length);
        drafter.close();
    }
}
