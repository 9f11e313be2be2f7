package dev.pleat.kernels.panama.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.platform.PlatformProvider;
import org.jspecify.annotations.Nullable;

/** Offers arena-backed memory on JDK 25 and later. */
public final class ArenaProvider implements PlatformProvider {
    /** For {@code ServiceLoader}. */
    public ArenaProvider() {}

    @Override
    public @Nullable Platform load() {
        if (Runtime.version().feature() < 25) {
            return null;
        }
        try {
            return Class.forName("dev.pleat.kernels.panama.internal.ArenaPlatform")
                    .asSubclass(Platform.class)
                    .getConstructor()
                    .newInstance();
        } catch (ReflectiveOperationException e) {
            throw new PleatException("The pleat-kernels-panama jar is damaged: " + e + ". Fetch it again.", e);
        }
    }
}
