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

    static Progress start(String stage, ProgressListener listener) {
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

    void finish() {
        listener.progress(stage, total, total);
    }

    private void report() {
        if (Thread.currentThread().isInterrupted()) {
            throw new PleatException("Compression was interrupted. Nothing was written.");
        }
        listener.progress(stage, Math.min(done, total - 1), total);
    }
}
