package dev.pleat.compress.internal.fit;

import dev.pleat.compress.internal.Progress;
import java.util.concurrent.atomic.AtomicBoolean;

/** A time at which optional work ends. It and those made from it remember whether any was left out. */
final class Deadline {
    private final long start;
    private final double seconds;
    private final AtomicBoolean missed;

    /** So many seconds from now. */
    Deadline(double seconds) {
        this(System.nanoTime(), seconds, new AtomicBoolean());
    }

    private Deadline(long start, double seconds, AtomicBoolean missed) {
        this.start = start;
        this.seconds = seconds;
        this.missed = missed;
    }

    double elapsed() {
        return (System.nanoTime() - start) / 1e9;
    }

    Deadline earlierBy(double margin) {
        return new Deadline(start, seconds - margin, missed);
    }

    /** When this share of the time that is left has gone. */
    Deadline share(double share) {
        return earlierBy((1 - share) * Math.max(0, seconds - elapsed()));
    }

    /** Ask only before work that is wanted. It is also a chance to be interrupted. */
    boolean hasPassed() {
        Progress.stopIfInterrupted();
        boolean passed = elapsed() > seconds;
        if (passed) {
            missed.set(true);
        }
        return passed;
    }

    boolean cutWorkShort() {
        return missed.get();
    }
}
