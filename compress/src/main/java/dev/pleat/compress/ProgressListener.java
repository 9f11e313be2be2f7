package dev.pleat.compress;

/** Hears how a compression is going, on the thread that called {@link Compression#writeTo}. */
@FunctionalInterface
public interface ProgressListener {
    /**
     * Called when a stage starts, as it goes on, and last with {@code done == total}. Throwing abandons the work.
     *
     * @param stage {@code read}, then each step as the recipe spells it, then {@code measure} and {@code write}
     */
    void progress(String stage, long done, long total);
}
