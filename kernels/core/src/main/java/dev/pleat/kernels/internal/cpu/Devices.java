package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.kernels.internal.portable.PortableKernels;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.ServiceLoader;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Chooses a backend and opens devices on it. A fallback is never silent. */
public final class Devices {
    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final AtomicBoolean WARNED = new AtomicBoolean();
    private static final Map<Backend, Offer> OFFERS = survey();

    private Devices() {}

    /** A backend's kernels, or why there are none. */
    private record Offer(@Nullable KernelSet kernels, String detail) {
        static Offer of(KernelSet kernels) {
            return new Offer(kernels, kernels.description());
        }
    }

    private static Map<Backend, Offer> survey() {
        Map<Backend, Offer> offers = new EnumMap<>(Backend.class);
        offers.put(
                Backend.VECTOR,
                new Offer(null, "its jar is not on the class path. On a JVM, depend on dev.pleat:pleat"));
        offers.put(Backend.NATIVE, new Offer(null, "this release has no C kernels"));
        offers.put(Backend.GPU, new Offer(null, "this release has no GPU kernels"));
        offers.put(Backend.PORTABLE, Offer.of(new PortableKernels()));
        for (KernelProvider provider : ServiceLoader.load(KernelProvider.class, Devices.class.getClassLoader())) {
            String obstacle = provider.obstacle();
            offers.put(provider.backend(), obstacle == null ? Offer.of(provider.load()) : new Offer(null, obstacle));
        }
        return offers;
    }

    /** Every backend that can be named, and whether it can run here. */
    public static List<BackendStatus> statuses() {
        List<BackendStatus> statuses = new ArrayList<>();
        OFFERS.forEach(
                (backend, offer) -> statuses.add(new BackendStatus(backend, offer.kernels() != null, offer.detail())));
        return statuses;
    }

    /** Opens a device. A backend other than {@code AUTO} that cannot run is an error. */
    public static Device open(Backend backend, int threads) {
        return open(backend, threads, CacheEncoding.F16);
    }

    public static Device open(Backend backend, int threads, CacheEncoding cache) {
        return new CpuDevice(kernels(backend), threads, cache);
    }

    /**
     * Chooses the kernels now, so that an error or a warning comes before the wait for a model.
     *
     * @throws PleatException if a backend other than {@code AUTO} cannot run
     */
    public static void check(Backend backend, int threads) {
        kernels(backend);
        if (threads > ThreadPool.defaultThreads()) {
            LOG.warning(threads + " threads on " + ThreadPool.defaultThreads()
                    + " cores are slower than one thread for each core.");
        }
    }

    public static KernelSet kernels(Backend backend) {
        Offer offer = Objects.requireNonNull(OFFERS.get(backend == Backend.AUTO ? Backend.VECTOR : backend));
        if (offer.kernels() != null) {
            return offer.kernels();
        }
        if (backend != Backend.AUTO) {
            throw new PleatException("The " + backend.id() + " backend cannot run: " + offer.detail() + ".");
        }
        if (!WARNED.getAndSet(true)) {
            LOG.warning(
                    "Using the portable kernels, which are many times slower, because the vector backend cannot run: "
                            + offer.detail() + ".");
        }
        return kernels(Backend.PORTABLE);
    }
}
