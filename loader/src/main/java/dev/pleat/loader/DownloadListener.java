package dev.pleat.loader;

/** Hears how a download is going, on the thread that is loading the model. */
@FunctionalInterface
public interface DownloadListener {
    /**
     * Called when a file starts, as it grows, and last with {@code bytes == totalBytes}. A resumed file starts above
     * zero.
     */
    void progress(String file, long bytes, long totalBytes);
}
