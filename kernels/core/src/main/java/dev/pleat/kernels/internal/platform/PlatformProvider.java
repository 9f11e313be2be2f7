package dev.pleat.kernels.internal.platform;

import org.jspecify.annotations.Nullable;

/** Offers a {@link Platform} through {@code ServiceLoader}. A provider must link on Java 17. */
public interface PlatformProvider {
    /** The platform, or null if this process cannot run it. */
    @Nullable
    Platform load();
}
