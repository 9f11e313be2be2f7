package dev.pleat.kernels.internal.platform;

import java.util.Map;

/** All that differs between a current JVM, an older one and Android. */
public interface Platform {

    Memory openMemory();

    /** Tells the processor that this thread is busy-waiting. */
    void spinWait();

    /** How many cores are worth giving work to. */
    default int fastCores() {
        return Runtime.getRuntime().availableProcessors();
    }

    /** Whether this is Android: an app carries the C kernels and no Vector API, and idle threads cost battery. */
    default boolean isAndroid() {
        return false;
    }

    /** How long to rest between tokens so that the device cools, as a share of the time that a token takes. */
    default double restShare() {
        return 0;
    }

    /** The variables that say where and how to download. */
    default Map<String, String> environment() {
        return System.getenv();
    }

    static Platform current() {
        return Platforms.CURRENT;
    }
}
