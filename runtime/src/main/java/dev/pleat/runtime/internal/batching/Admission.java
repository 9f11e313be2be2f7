package dev.pleat.runtime.internal.batching;

import dev.pleat.runtime.internal.model.Caches;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;

/** Chooses the jobs that run, first come first served, and keeps their caches within a bound. */
final class Admission {
    private final Caches caches;
    private final Queue<Job> jobs;
    private final Prefixes prefixes;
    private final Runnable releaseIdle;
    private final int mostJobs;
    private final long mostPages;

    /** The paused jobs that run in this pass all the same. */
    private final Set<Job> urged = new HashSet<>();

    /** @param releaseIdle frees the caches of conversations that are between turns */
    Admission(Caches caches, Queue<Job> jobs, Prefixes prefixes, Runnable releaseIdle, int mostJobs, long mostPages) {
        this.caches = caches;
        this.jobs = jobs;
        this.prefixes = prefixes;
        this.releaseIdle = releaseIdle;
        this.mostJobs = mostJobs;
        this.mostPages = mostPages;
    }

    /** Lists the jobs that have room for their next token. The first that wants to run always has. */
    void choose(List<Job> running) {
        int before;
        do {
            before = urged.size();
            running.clear();
            fill(running);
        } while (urged.size() > before);
        urged.clear();
    }

    private boolean isPaused(Job job) {
        return job.isPaused() && !urged.contains(job);
    }

    private void fill(List<Job> running) {
        long promised = 0;
        for (Job job : jobs) {
            if (running.size() == mostJobs) {
                return;
            }
            try {
                if (!job.hasEnded() && !isPaused(job)) {
                    // One that starts leaves a page for each of the others to grow into, or it would soon have to stop.
                    int spare = job.holdsPages() ? 0 : running.size();
                    job.prepare(prefixes);
                    if (!makeRoom(promised + job.missingPages() + spare, job, running) && !running.isEmpty()) {
                        return;
                    }
                    promised += job.missingPages();
                    running.add(job);
                }
            } catch (RuntimeException | Error e) {
                job.fail(e);
                job.wakeReader();
            }
        }
    }

    /** Frees what is cheapest to lose: prefixes, then idle conversations, then other jobs. */
    private boolean makeRoom(long pages, Job job, List<Job> running) {
        boolean idleReleased = false;
        while (caches.usedPages() + pages > mostPages) {
            if (prefixes.evict()) {
                continue;
            }
            if (!idleReleased) {
                releaseIdle.run();
                idleReleased = true;
            } else if (urge() || !evictBesides(job, running)) {
                return false;
            }
        }
        return true;
    }

    /**
     * Lets those run on whose reader is behind only because it waits here for another answer, and says whether there are new
     * ones. Answers that one thread reads in turn would otherwise take each other's pages every few tokens.
     */
    private boolean urge() {
        boolean any = false;
        for (Job job : jobs) {
            if (isPaused(job) && job.holdsPages() && job.isWorthRunningAhead() && isHeldUp(job)) {
                any |= urged.add(job);
            }
        }
        return any;
    }

    private boolean isHeldUp(Job job) {
        return jobs.stream().anyMatch(job::isHeldUpBy);
    }

    /** Takes the pages of one whose reader has fallen behind or, failing that, of the latest to come. */
    private boolean evictBesides(Job job, List<Job> running) {
        Job victim = null;
        for (Job other : jobs) {
            if (other.holdsPages() && !other.equals(job) && !running.contains(other)) {
                victim = other;
                if (isPaused(other)) {
                    // At its old place it would push others out whenever its reader took a token.
                    jobs.remove(other);
                    jobs.add(other);
                    break;
                }
            }
        }
        if (victim != null) {
            victim.evict();
        }
        return victim != null;
    }
}
