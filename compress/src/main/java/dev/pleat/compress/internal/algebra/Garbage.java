package dev.pleat.compress.internal.algebra;

/**
 * Keeps dead matrices from filling the memory. Collectors would rather grow the heap towards its limit than look for
 * them, which takes gigabytes from a laptop, while a collection costs little because the live objects are few.
 */
final class Garbage {
    private static final long TOLERATED_BYTES = 384 << 20;
    private static final long NOTICEABLE_BYTES = 1 << 18;

    private static long leastUsed;

    private Garbage() {}

    static void beforeAllocating(long bytes) {
        if (bytes >= NOTICEABLE_BYTES) {
            collectIfGrown();
        }
    }

    private static synchronized void collectIfGrown() {
        leastUsed = Math.min(leastUsed, used());
        if (used() - leastUsed > TOLERATED_BYTES) {
            System.gc();
            leastUsed = used();
        }
    }

    private static long used() {
        return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
    }
}
