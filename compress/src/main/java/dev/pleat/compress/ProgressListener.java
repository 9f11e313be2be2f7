package dev.pleat.compress;

/** Hears how a compression is going, on the thread that called {@link Compression#writeTo} or {@link Compression#fit}. */
@FunctionalInterface
public interface ProgressListener {
    /**
     * Called when a stage starts, as it goes on, and last with {@code done == total}. Throwing abandons the work.
     *
     * @param stage {@code read}, {@code calibrate} if a step needs it, each step as the recipe spells it, then {@code measure} and {@code write}. A step may have stages within it, named like {@code drank(0.2) survey}. A network
     *     has only its steps and {@code measure}, and a fit has stages of its own.
     */
    void progress(String stage, long done, long total);
}
