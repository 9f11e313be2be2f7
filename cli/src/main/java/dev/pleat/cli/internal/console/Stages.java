package dev.pleat.cli.internal.console;

import dev.pleat.compress.ProgressListener;
import org.jspecify.annotations.Nullable;

/** Shows the progress of each stage of a compression. */
public final class Stages implements ProgressListener, AutoCloseable {
    private final Console console;
    private @Nullable Progress progress;

    public Stages(Console console) {
        this.console = console;
    }

    @Override
    public void progress(String stage, long done, long total) {
        // A stage of one step has no progress to draw, and may be showing a download's.
        if (total <= 1) {
            return;
        }
        if (progress == null && done < total) {
            progress = new Progress(console, stage, 100 * done / total, 100, "", 1);
        }
        if (progress != null) {
            progress.reach(100 * done / total);
        }
        if (done == total) {
            close();
        }
    }

    @Override
    public void close() {
        if (progress != null) {
            progress.close();
            progress = null;
        }
    }
}
