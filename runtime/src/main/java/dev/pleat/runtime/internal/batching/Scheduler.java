package dev.pleat.runtime.internal.batching;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.runtime.Workload;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Runs all of a model's answers in shared passes. It has no thread of its own: a reader that needs a token drives one pass
 * for everybody, unless another already is. So a lone caller pays nothing, and an idle model does nothing.
 */
public final class Scheduler {
    /** The most prompt tokens in a pass that others are waiting on for their next token. */
    private static final int SHARED_CHUNK = 132;

    /** How long a waiting reader may take to see that it was cancelled. */
    private static final long NAP_NANOS = 50_000_000;

    private final Engine engine;
    private final long cacheLimit;
    private final Queue<Job> jobs = new ConcurrentLinkedQueue<>();
    private volatile List<Job> lastRunning = Collections.emptyList();

    // Whoever holds this lock is driving, and it guards all that follows.
    private final ReentrantLock wheel = new ReentrantLock(true);
    private final Prefixes prefixes;
    private final Admission admission;
    private final List<float[]> rows = new ArrayList<>();
    private final Batch batch = new Batch(this::isUnwanted);
    private List<Share> inPass = Collections.emptyList();

    /** A job's part in a pass. */
    private record Share(Job job, int tokens) {}

    /** @param releaseIdle frees the caches of conversations that are between turns */
    public Scheduler(Engine engine, Limits limits, Runnable releaseIdle) {
        this.engine = engine;
        long pageBytes = Math.max(1, engine.caches().pageBytes());
        long oneContext = pageBytes * Sizes.divideUp(engine.contextLength(), KeyValueCache.PAGE);
        cacheLimit = limits.cacheBytes() == 0 ? Math.max(oneContext, Limits.USUAL_CACHE_BYTES) : limits.cacheBytes();
        if (cacheLimit < oneContext) {
            throw new PleatException(String.format(
                    Locale.ROOT,
                    "A cache of %,d bytes cannot hold one context of %,d tokens, which takes %,d. "
                            + "Allow more, or load the model with a shorter context.",
                    cacheLimit,
                    engine.contextLength(),
                    oneContext));
        }
        prefixes = new Prefixes(engine, Math.min(limits.prefixBytes(), cacheLimit) / pageBytes);
        admission =
                new Admission(engine.caches(), jobs, prefixes, releaseIdle, limits.answers(), cacheLimit / pageBytes);
    }

    /**
     * Queues a job, which joins the first pass that has room for it.
     *
     * @param owner the job is dropped once this has been garbage-collected
     */
    public Job submit(Object owner, Order order, AtomicBoolean cancelled) {
        Job job = new Job(owner, order, cancelled);
        jobs.add(job);
        return job;
    }

    /** Waits for the job's next token, which must not be past its last. It is null if the job was cancelled. */
    public Job.@Nullable Result next(Job job) {
        job.setReader(Thread.currentThread());
        try {
            Job.Result result = job.poll();
            while (result == null && !job.isCancelled()) {
                if (!wheel.hasQueuedThreads() && wheel.tryLock()) {
                    try {
                        if (job.isAwaited()) {
                            step();
                        }
                    } finally {
                        wheel.unlock();
                    }
                } else {
                    LockSupport.parkNanos(this, NAP_NANOS);
                }
                result = job.poll();
            }
            return result;
        } finally {
            job.setReader(null);
            handOver();
        }
    }

    /** Ends the job, and waits for any pass that it is in. */
    public void close(Job job) {
        if (!job.hasEnded()) {
            driving(() -> {
                if (!job.hasEnded()) {
                    job.abort(prefixes);
                }
            });
        }
        jobs.remove(job);
        job.forgetUnread();
    }

    /** Lets go of what is kept only to save time. */
    public void releaseCaches() {
        driving(() -> {
            sweep();
            prefixes.clear();
            rows.clear();
        });
    }

    public Workload workload() {
        List<Job> admitted = lastRunning;
        int running = 0;
        int waiting = 0;
        for (Job job : jobs) {
            if (!job.hasEnded()) {
                running += admitted.contains(job) ? 1 : 0;
                waiting += !admitted.contains(job) && job.isAwaited() ? 1 : 0;
            }
        }
        long bytes = engine.isClosed()
                ? 0
                : engine.caches().usedPages() * engine.caches().pageBytes();
        return new Workload(running, waiting, bytes, cacheLimit);
    }

    private void driving(Runnable action) {
        wheel.lock();
        try {
            action.run();
        } finally {
            wheel.unlock();
            handOver();
        }
    }

    /** Wakes a reader to drive, since the one that was may not be back for long. */
    private void handOver() {
        if (!wheel.isLocked()) {
            for (Job job : jobs) {
                if (job.isAwaited()) {
                    job.wakeReader();
                    return;
                }
            }
        }
    }

    private void step() {
        sweep();
        List<Job> running = new ArrayList<>();
        admission.choose(running);
        lastRunning = running;
        List<Share> shares = shares(running);
        List<Job> speculating = new ArrayList<>(running);
        speculating.removeIf(job -> !job.isSpeculating());
        if (!shares.isEmpty()) {
            run(shares);
        }
        for (Job job : speculating) {
            attempt(job, job::speculate);
        }
        running.forEach(Job::wakeReader);
    }

    private void sweep() {
        for (Job job : jobs) {
            if (!job.hasEnded() && job.isCancelled()) {
                attempt(job, () -> job.abort(prefixes));
                job.wakeReader();
            }
        }
        jobs.removeIf(Job::hasEnded);
    }

    /** A token for each job that is decoding, and a chunk of prompts. Short ones may take half of that out of turn. */
    private List<Share> shares(List<Job> running) {
        List<Share> shares = new ArrayList<>();
        List<Job> reading = new ArrayList<>();
        for (Job job : running) {
            if (!job.isDecoding()) {
                reading.add(job);
            } else if (!job.isSpeculating()) {
                shares.add(new Share(job, 1));
            }
        }
        int room = reading.size() < running.size() ? Math.min(SHARED_CHUNK, engine.chunkSize()) : engine.chunkSize();
        int reserved = room / 2;
        for (boolean inTurn : new boolean[] {false, true}) {
            for (Iterator<Job> each = reading.iterator(); each.hasNext() && room > 0; ) {
                Job job = each.next();
                if (inTurn || job.backlog() <= room - reserved) {
                    int tokens = job.chunk(room);
                    shares.add(new Share(job, tokens));
                    room -= tokens;
                    each.remove();
                }
            }
        }
        return shares;
    }

    private void run(List<Share> shares) {
        long start = System.nanoTime();
        try {
            inPass = shares;
            for (int i = 0; i < shares.size(); i++) {
                if (i == rows.size()) {
                    rows.add(new float[engine.transformer().vocabularySize()]);
                }
                shares.get(i).job().addTo(batch, shares.get(i).tokens(), rows.get(i));
            }
            if (!engine.forward(batch)) {
                return;
            }
        } catch (RuntimeException | Error e) {
            batch.clear();
            if (shares.size() == 1) {
                shares.get(0).job().fail(e);
            } else {
                // The fault may be one job's own, such as an adapter that was closed.
                shares.forEach(share -> run(Collections.singletonList(share)));
            }
            return;
        } finally {
            batch.clear();
            inPass = Collections.emptyList();
        }
        long nanos = System.nanoTime() - start;
        for (int i = 0; i < shares.size(); i++) {
            Job job = shares.get(i).job();
            float[] logits = rows.get(i);
            attempt(job, () -> job.advance(logits, nanos, prefixes));
        }
    }

    private boolean isUnwanted() {
        for (int i = 0; i < inPass.size(); i++) {
            if (!inPass.get(i).job().isCancelled()) {
                return false;
            }
        }
        return true;
    }

    private static void attempt(Job job, Runnable action) {
        try {
            action.run();
        } catch (RuntimeException | Error e) {
            job.fail(e);
        }
    }
}
