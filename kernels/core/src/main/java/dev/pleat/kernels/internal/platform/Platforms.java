package dev.pleat.kernels.internal.platform;

import java.util.ServiceLoader;

/** Chooses the platform, once. */
final class Platforms {
    static final Platform CURRENT = choose();

    private Platforms() {}

    private static Platform choose() {
        for (PlatformProvider provider : ServiceLoader.load(PlatformProvider.class, Platforms.class.getClassLoader())) {
            Platform platform = provider.load();
            if (platform != null) {
                return platform;
            }
        }
        return new FileMappings();
    }
}
