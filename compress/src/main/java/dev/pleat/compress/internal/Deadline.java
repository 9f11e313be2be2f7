package dev.pleat.compress.internal;

import java.util.concurrent.atomic.AtomicBoolean;

/** A time at which optional work ends. It and those made from it remember whether any was left out. */
public final class Deadline {
    private final long start;
    private final double seconds;
    private final AtomicBoolean missed;

    /** So many seconds from now. */
    public Deadline(double seconds) {
        this(System.nanoTime(), seconds, new AtomicBoolean());
    }

    private Deadline(long start, double seconds, AtomicBoolean missed) {
        this.start = start;
        this.seconds = seconds;
        this.missed = missed;
    }

    public double elapsed() {
        return (System.nanoTime() - start) / 1e9;
    }

    public Deadline earlierBy(double margin) {
        return new Deadline(start, seconds - margin, missed);
    }

    /** When this share of the time that is left has gone. */
    public Deadline share(double share) {
        return earlierBy((1 - share) * Math.max(0, seconds - elapsed()));
    }

    /** Ask only before work that is wanted. It is also a chance to be interrupted. */
    public boolean hasPassed() {
        Progress.stopIfInterrupted();
        boolean passed = elapsed() > seconds;
        if (passed) {
            missed.set(true);
        }
        return passed;
    }

    public boolean cutWorkShort() {
        return missed.get();
    }
}
