package dev.pleat.runtime.internal.batching;

import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.runtime.Speculation;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.speculation.Speculator;
import dev.pleat.runtime.internal.text.Picker;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * One answer on its way through a {@link Scheduler}. Its reader takes tokens from it. Everything else is done by the
 * thread that is driving the scheduler.
 */
public final class Job {
    /** How many tokens may lie unread before the job is left out of passes. */
    private static final int LEAD = 8;

    /** A token, and how long the pass that made it took. */
    public record Result(Step step, long nanos) {}

    private final WeakReference<Object> owner;
    private final Order order;
    private final AtomicBoolean cancelled;
    private final Queue<Result> results = new ConcurrentLinkedQueue<>();
    private volatile @Nullable Thread reader;
    private volatile @Nullable Thread lastReader;
    private volatile @Nullable Throwable failure;
    private volatile boolean ended;
    private volatile int taken;
    private volatile int reusedTokens;
    private volatile Speculation speculation = new Speculation(0, 0);

    // What the sequence must hold for the next token, and which of those were generated. Reading them again in the same
    // phases gives the same keys and values, so the sequence can be emptied at any time.
    private int[] tokens;
    private int length;
    private final BitSet generated = new BitSet();

    private @Nullable Sequence sequence;
    private @Nullable Picker picker;
    private @Nullable Speculator speculator;

    Job(Object owner, Order order, AtomicBoolean cancelled) {
        this.owner = new WeakReference<>(owner);
        this.order = order;
        this.cancelled = cancelled;
        tokens = order.prompt().clone();
        length = tokens.length;
    }

    /** The prompt's tokens that a cache held. It is known once there is a result. */
    public int reusedTokens() {
        return reusedTokens;
    }

    /** It is known once the job has ended. */
    public Speculation speculation() {
        return speculation;
    }

    /** The next result if there is one yet. A failure is thrown after the results that came before it. */
    @SuppressWarnings("NonAtomicVolatileUpdate") // there is one reader at a time
    @Nullable
    Result poll() {
        Throwable thrown = failure;
        Result result = results.poll();
        if (result != null) {
            taken++;
        } else if (thrown instanceof Error error) {
            throw error;
        } else if (thrown != null) {
            throw (RuntimeException) thrown;
        }
        return result;
    }

    void setReader(@Nullable Thread thread) {
        reader = thread;
        if (thread != null) {
            lastReader = thread;
        }
    }

    /** Whether a thread waits for a token that has not been made. */
    boolean isAwaited() {
        return reader != null && results.isEmpty() && !ended;
    }

    void wakeReader() {
        Thread waiting = reader;
        if (waiting != null && !waiting.equals(Thread.currentThread())) {
            LockSupport.unpark(waiting);
        }
    }

    boolean isCancelled() {
        Thread waiting = reader;
        if ((waiting != null && waiting.isInterrupted()) || owner.get() == null) {
            cancelled.set(true);
        }
        return cancelled.get();
    }

    /** Whether it has let go of its sequence. Results may still lie unread. */
    public boolean hasEnded() {
        return ended;
    }

    boolean isPaused() {
        return made() - taken >= LEAD;
    }

    /** Whether the thread that reads this is waiting for the other. */
    boolean isHeldUpBy(Job other) {
        return other.isAwaited() && Objects.equals(other.reader, lastReader);
    }

    /** Whether its unread tokens, which may never be wanted, have cost less than reading its context again would. */
    boolean isWorthRunningAhead() {
        return made() - taken < (order.prompt().length + taken) / 2;
    }

    private int made() {
        return length - order.prompt().length;
    }

    /** Gets a sequence, with as much of the prompt in it as can be had for nothing. */
    void prepare(Prefixes prefixes) {
        if (sequence == null) {
            sequence = order.kept() == null ? order.variant().newSequence() : order.kept();
            sequence.switchTo(order.variant());
            // The last token is read in any case, for its logits.
            sequence.truncate(Math.min(sequence.commonPrefix(tokens), length - 1));
            generated.or(sequence.generated());
            reusedTokens = sequence.length();
        }
        int before = sequence.length();
        int asPrompt = Math.min(length - 1, generated.isEmpty() ? length : generated.nextSetBit(0));
        prefixes.extend(sequence, tokens, asPrompt);
        if (made() == 0 && sequence.length() > before) {
            reusedTokens = Math.min(sequence.length(), reusedTokens + sequence.length() - before);
        }
    }

    private Sequence sequence() {
        return Objects.requireNonNull(sequence);
    }

    boolean holdsPages() {
        return sequence != null && sequence.pages() > 0;
    }

    /** The pages that it must be given before its next token. */
    int missingPages() {
        int guesses = order.drafters() == null ? 0 : Math.min(Speculator.MOST_GUESSES, order.limit() - made());
        return Math.max(
                0,
                Sizes.divideUp(length + guesses, KeyValueCache.PAGE)
                        - sequence().pages());
    }

    /** The tokens to be read before the next is picked. */
    int backlog() {
        return speculator == null ? length - sequence().length() : 1;
    }

    boolean isDecoding() {
        return made() > 0 && backlog() == 1;
    }

    /** Whether its next token comes from passes of its own. */
    boolean isSpeculating() {
        return order.drafters() != null && isDecoding();
    }

    /** How many of the next tokens, up to {@code most}, can go into one pass. */
    int chunk(int most) {
        int from = sequence().length();
        int change = generated.get(from) ? generated.nextClearBit(from) : generated.nextSetBit(from);
        return Math.min(most, (change < 0 ? length : change) - from);
    }

    void addTo(Batch batch, int count, float[] logits) {
        int from = sequence().length();
        Batch.Phase phase = generated.get(from) ? Batch.Phase.GENERATED : Batch.Phase.PROMPT;
        batch.add(sequence(), tokens, from, count, phase, count == backlog() ? new float[][] {logits} : new float[0][]);
    }

    /** Follows a pass that it was in. */
    void advance(float[] logits, long nanos, Prefixes prefixes) {
        if (backlog() == 0) {
            if (made() == 0) {
                prefixes.keep(sequence());
            }
            pick(logits, nanos);
        }
    }

    void speculate() {
        long start = System.nanoTime();
        if (speculator == null) {
            speculator = new Speculator(
                    Objects.requireNonNull(order.drafters()),
                    sequence(),
                    Arrays.copyOf(tokens, length - 1),
                    order.limit() - made() + 1,
                    this::isCancelled);
        }
        float[] logits = speculator.after(tokens[length - 1]);
        if (logits != null) {
            pick(logits, System.nanoTime() - start);
        }
    }

    private void pick(float[] logits, long nanos) {
        if (picker == null) {
            picker = new Picker(order.options(), logits.length, order.prompt(), order.constraint());
        }
        Step step = picker.next(logits);
        if (length == tokens.length) {
            tokens = Arrays.copyOf(tokens, length + Math.max(64, made()));
        }
        generated.set(length);
        tokens[length++] = step.token();
        boolean last = made() == order.limit() || order.stopTokens().contains(step.token()) || picker.isComplete();
        if (last) {
            release(); // before the reader can know, so that it never has to wait for another pass
        }
        results.add(new Result(step, nanos));
        ended = last;
    }

    /** Gives up its pages. It reads its tokens again when there is room. */
    void evict() {
        stopSpeculating();
        sequence().truncate(0);
    }

    void fail(Throwable cause) {
        try {
            release();
        } finally {
            failure = cause;
            ended = true;
        }
    }

    /** Ends it before its last token. What was read of its prompt may serve a second attempt. */
    void abort(Prefixes prefixes) {
        try {
            if (sequence != null && made() == 0) {
                prefixes.keep(sequence);
            }
        } finally {
            cancelled.set(true);
            release();
            ended = true;
        }
    }

    /** Leaves a kept sequence as it would be had the job never run ahead of its reader. */
    void forgetUnread() {
        if (order.kept() != null && taken > 0) {
            order.kept().rewind(order.prompt().length + taken - 1);
        }
    }

    private void release() {
        stopSpeculating();
        if (sequence != null && order.kept() == null) {
            sequence.close();
        }
        sequence = null;
        picker = null;
    }

    private void stopSpeculating() {
        if (speculator != null) {
            Speculation more = speculator.speculation();
            speculation = new Speculation(
                    speculation.draftedTokens() + more.draftedTokens(),
                    speculation.acceptedTokens() + more.acceptedTokens());
            speculator.close();
            speculator = null;
        }
    }
}
