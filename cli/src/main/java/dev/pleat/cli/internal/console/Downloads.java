package dev.pleat.cli.internal.console;

import dev.pleat.loader.DownloadListener;
import org.jspecify.annotations.Nullable;

/** Shows the progress of each file that is downloaded. */
public final class Downloads implements DownloadListener, AutoCloseable {

    private static final long MEGABYTE = 1_000_000;

    private final Console console;
    private String current = "";
    private @Nullable Progress progress;

    public Downloads(Console console) {
        this.console = console;
    }

    @Override
    public void progress(String file, long bytes, long totalBytes) {
        // Smaller files arrive before a bar could be read.
        if (totalBytes < MEGABYTE) {
            return;
        }
        if (!file.equals(current)) {
            close();
            current = file;
            console.note("Downloading " + file + " (" + Figures.megabytes(totalBytes) + ")");
            progress = new Progress(console, "Downloaded", bytes, totalBytes, " MB", MEGABYTE);
        }
        if (progress != null) {
            progress.reach(bytes);
        }
        if (bytes == totalBytes) {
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
