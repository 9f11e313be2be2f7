package dev.pleat.compress.internal;

import dev.pleat.compress.ProgressListener;
import dev.pleat.kernels.PleatException;

/** How far one stage has come. Each report is also a chance to stop. */
public final class Progress {
    private final String stage;
    private final ProgressListener listener;
    private long total = 1;
    private long done;

    private Progress(String stage, ProgressListener listener) {
        this.stage = stage;
        this.listener = listener;
    }

    public static Progress start(String stage, ProgressListener listener) {
        Progress progress = new Progress(stage, listener);
        progress.report();
        return progress;
    }

    /** Says how many pieces the stage has. */
    public void expect(long pieces) {
        total = pieces;
    }

    /** Call before each piece. */
    public void next() {
        report();
        done++;
    }

    /** Starts a stage within this one, such as a survey before the main work. It must be finished. */
    public Progress part(String name) {
        return start(stage + " " + name, listener);
    }

    public void finish() {
        listener.progress(stage, total, total);
    }

    /** A chance to stop that reports nothing. */
    public static void stopIfInterrupted() {
        if (Thread.currentThread().isInterrupted()) {
            throw new PleatException(
                    "Compression was interrupted, and the output was not written. Run it again to resume.");
        }
    }

    private void report() {
        stopIfInterrupted();
        listener.progress(stage, Math.min(done, total - 1), total);
    }
}
