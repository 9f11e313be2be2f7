package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.Speculation;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.Timings;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.batching.Job;
import dev.pleat.runtime.internal.batching.Order;
import dev.pleat.runtime.internal.batching.Scheduler;
import dev.pleat.runtime.internal.grammar.RuleConstraint;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.text.Language;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A generation: turns a job's tokens into text as they are pulled, and decides when it ends. */
final class Answer implements Generation {
    /** How long a resting answer may take to see that it was cancelled. */
    private static final long NAP_NANOS = 10_000_000;

    private final Engine engine;
    private final Language language;
    private final Scheduler scheduler;
    private final Request request;
    private final @Nullable Sequence kept;
    private final int limit;
    private final Set<Integer> stopTokens;
    private final @Nullable RuleConstraint constraint;
    private final AtomicBoolean iterated = new AtomicBoolean();
    private final AtomicBoolean cancelled = new AtomicBoolean();

    // The lock guards all that follows.
    private final ReentrantLock lock = new ReentrantLock(true);
    private final Transcript transcript;
    private final StringBuilder text = new StringBuilder();
    private final List<Step> steps = new ArrayList<>();
    private @Nullable Job job;
    private @Nullable FinishReason reason;
    private @Nullable Throwable failure;
    private int prefillTokens;
    private long prefillNanos;
    private long decodeNanos;
    private long lastTokenNanos;
    private Speculation speculation = new Speculation(0, 0);

    /** Checks the request, and takes no memory from the model until the first token is asked for. */
    Answer(EngineModel model, Request request, @Nullable Sequence kept) {
        engine = model.engine();
        language = model.language();
        scheduler = model.scheduler();
        request.requireRunnableOn(engine);
        this.request = request;
        this.kept = kept;
        limit = request.limitOn(engine);
        stopTokens = language.stopTokens(request.options());
        Structure structure = request.structure();
        constraint = structure == null ? null : new RuleConstraint(structure.rule(), structure.lexicon(), stopTokens);
        transcript = new Transcript(language.codec(), request);
    }

    @Override
    public Iterator<String> iterator() {
        language.requireCodec();
        if (iterated.getAndSet(true)) {
            throw new IllegalStateException("A generation can be iterated only once. Call text() to read it again.");
        }
        return new Pieces();
    }

    @Override
    public void forEach(Consumer<? super String> action) {
        Iterator<String> pieces = iterator();
        try {
            pieces.forEachRemaining(action);
        } finally {
            close();
        }
    }

    @Override
    public Iterable<Step> steps() {
        return Steps::new;
    }

    @Override
    public String text() {
        language.requireCodec();
        finishReason();
        return text.toString();
    }

    @Override
    public List<ToolCall> toolCalls() {
        finishReason();
        return locked(transcript::calls);
    }

    @Override
    public int[] tokens() {
        finishReason();
        return steps.stream().mapToInt(Step::token).toArray();
    }

    @Override
    public Timings timings() {
        finishReason();
        return new Timings(
                prefillTokens,
                Duration.ofNanos(prefillNanos),
                Math.max(0, steps.size() - 1),
                Duration.ofNanos(decodeNanos));
    }

    @Override
    public Speculation speculation() {
        finishReason();
        return speculation;
    }

    /** Nothing changes once this has returned. */
    @Override
    public FinishReason finishReason() {
        FinishReason ended;
        do {
            ended = locked(this::advance);
        } while (ended == null);
        return ended;
    }

    @Override
    public int[] promptTokens() {
        return request.prompt().clone();
    }

    @Override
    public void cancel() {
        cancelled.set(true);
    }

    @Override
    public void close() {
        cancel();
        locked(() -> failure == null ? advance() : null);
    }

    /** Whether no more tokens will come. */
    boolean hasEnded() {
        return cancelled.get() || locked(() -> reason != null || failure != null);
    }

    /** Whether it has let go of its sequence for good, read to its end or not. This never waits for a pass. */
    boolean hasStopped() {
        if (!lock.tryLock()) {
            return false;
        }
        try {
            return job == null ? reason != null || failure != null || cancelled.get() : job.hasEnded();
        } finally {
            lock.unlock();
        }
    }

    boolean hasFailed() {
        return locked(() -> failure != null);
    }

    private <T extends @Nullable Object> T locked(Supplier<T> action) {
        lock.lock();
        try {
            return action.get();
        } finally {
            lock.unlock();
        }
    }

    /** Adds a token unless the answer has ended, and says why if it has. A failure is thrown to every caller. */
    private @Nullable FinishReason advance() {
        if (failure instanceof RuntimeException exception) {
            throw exception;
        } else if (failure instanceof Error error) {
            throw error;
        }
        try {
            if (reason == null) {
                reason = step();
            }
            return reason;
        } catch (RuntimeException | Error e) {
            failure = e;
            throw e;
        } finally {
            if (job != null && (reason != null || failure != null)) {
                scheduler.close(job);
                speculation = job.speculation();
                job = null;
            }
        }
    }

    private @Nullable FinishReason step() {
        Step step = isCancelled() ? null : nextStep();
        if (step == null) {
            return FinishReason.CANCELLED;
        }
        boolean stop = stopTokens.contains(step.token());
        boolean done = stop || (constraint != null && constraint.isCompleteAfter(steps.size() + 1));
        boolean full = steps.size() + 1 == limit;
        String piece = (stop ? "" : transcript.next(step.token())) + (done || full ? transcript.finish() : "");
        text.append(piece);
        steps.add(new Step(step.token(), piece, step.logProbability(), step.alternatives()));
        if (done || transcript.foundStopString()) {
            return transcript.calls().isEmpty() ? FinishReason.STOP : FinishReason.TOOL_CALLS;
        }
        return full ? FinishReason.LENGTH : null;
    }

    private @Nullable Step nextStep() {
        long start = System.nanoTime();
        if (job == null) {
            Order order = new Order(
                    request.prompt(),
                    request.variantOn(engine),
                    request.options(),
                    limit,
                    stopTokens,
                    constraint,
                    request.drafters(),
                    kept);
            job = scheduler.submit(this, order, cancelled);
        }
        rest(start + (long) (Platform.current().restShare() * lastTokenNanos));
        Job.Result result = isCancelled() ? null : scheduler.next(job);
        if (result == null) {
            return null;
        }
        // Another reader may have driven the pass before this one asked.
        long nanos = Math.max(result.nanos(), System.nanoTime() - start);
        if (steps.isEmpty()) {
            prefillTokens = request.prompt().length - job.reusedTokens();
            prefillNanos = nanos;
        } else {
            lastTokenNanos = result.nanos();
            decodeNanos += nanos;
        }
        return result.step();
    }

    private void rest(long until) {
        for (long left = until - System.nanoTime(); left > 0 && !isCancelled(); left = until - System.nanoTime()) {
            LockSupport.parkNanos(Math.min(left, NAP_NANOS));
        }
    }

    private boolean isCancelled() {
        return cancelled.get() || Thread.currentThread().isInterrupted();
    }

    private final class Pieces implements Iterator<String> {
        private int delivered;

        @Override
        public boolean hasNext() {
            return locked(() -> {
                boolean running = true;
                while (running && delivered == text.length()) {
                    running = advance() == null;
                }
                return delivered < text.length();
            });
        }

        @Override
        public String next() {
            if (!hasNext()) {
                throw new NoSuchElementException();
            }
            String piece = locked(() -> text.substring(delivered));
            delivered += piece.length();
            return piece;
        }
    }

    private final class Steps implements Iterator<Step> {
        private int delivered;

        @Override
        public boolean hasNext() {
            return locked(() -> {
                if (delivered == steps.size()) {
                    advance();
                }
                return delivered < steps.size();
            });
        }

        @Override
        public Step next() {
            if (!hasNext()) {
                throw new NoSuchElementException();
            }
            return locked(() -> steps.get(delivered++));
        }
    }
}
