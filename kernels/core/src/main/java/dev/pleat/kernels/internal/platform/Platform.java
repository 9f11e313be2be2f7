package dev.pleat.kernels.internal.platform;

/** All that differs between a current JVM, an older one and Android. */
public interface Platform {
    String name();

    Memory openMemory();

    /** Tells the processor that this thread is busy-waiting. */
    void spinWait();

    static Platform current() {
        return Platforms.CURRENT;
    }
}
