package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.BackendStatus;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Accelerators;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.kernels.internal.portable.PortableKernels;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Chooses a backend and opens devices on it. A fallback is never silent. */
public final class Devices {
    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final AtomicBoolean WARNED = new AtomicBoolean();

    /** Only those that have been asked about, since asking takes time from the start of a process. */
    private static final Map<Backend, Offer> OFFERS = new EnumMap<>(Backend.class);

    private Devices() {}

    /** A backend's kernels, or why there are none. */
    private record Offer(@Nullable KernelSet kernels, String detail, boolean expected) {
        static Offer of(KernelSet kernels) {
            return new Offer(kernels, kernels.description(), true);
        }
    }

    private static synchronized Offer offer(Backend backend) {
        Offer offer = OFFERS.get(backend);
        if (offer == null) {
            offer = ask(backend);
            OFFERS.put(backend, offer);
        }
        return offer;
    }

    private static Offer ask(Backend backend) {
        if (backend == Backend.PORTABLE) {
            return Offer.of(new PortableKernels());
        }
        for (KernelProvider provider : ServiceLoader.load(KernelProvider.class, Devices.class.getClassLoader())) {
            if (provider.backend() == backend) {
                String obstacle = provider.obstacle();
                return obstacle == null ? Offer.of(provider.load()) : new Offer(null, obstacle, provider.isExpected());
            }
        }
        return new Offer(
                null,
                "its jar is not on the class path. On a JVM, depend on dev.pleat:pleat",
                backend == Backend.VECTOR && !Platform.current().isAndroid());
    }

    /** Every backend that can be named, and whether it can run here. */
    public static List<BackendStatus> statuses() {
        List<BackendStatus> statuses = new ArrayList<>();
        for (Backend backend : Backend.values()) {
            if (backend == Backend.GPU) {
                statuses.add(Accelerators.status());
            } else if (backend != Backend.AUTO) {
                statuses.add(new BackendStatus(
                        backend,
                        offer(backend).kernels() != null,
                        offer(backend).detail()));
            }
        }
        return statuses;
    }

    /** Opens a device, for {@code AUTO} on the processor. Any other backend that cannot run is an error. */
    public static Device open(Backend backend, int threads) {
        return open(backend, threads, CacheEncoding.F16);
    }

    public static Device open(Backend backend, int threads, CacheEncoding cache) {
        return backend == Backend.GPU
                ? Accelerators.named("").open(threads, cache)
                : new CpuDevice(kernels(backend), threads, cache);
    }

    /** Opens a device that leaves a prompt's activations as floats, which rules out the C kernels. */
    public static Device openExact(int threads) {
        return new CpuDevice(fastest(Backend.VECTOR, Backend.PORTABLE), threads, CacheEncoding.F16);
    }

    /**
     * Chooses the kernels now, so that an error or a warning comes before the wait for a model, and they
     * are compiled during it.
     *
     * @throws PleatException if a backend other than {@code AUTO} cannot run
     */
    public static void check(Backend backend, int threads) {
        if (backend == Backend.GPU) {
            Accelerators.named("");
        } else {
            Future<?> unused = kernels(backend).warmUp(Collections.emptyList(), false);
        }
        int cores = Runtime.getRuntime().availableProcessors();
        if (threads > cores) {
            LOG.warning(threads + " threads on " + cores + " cores are slower than one thread for each core.");
        }
    }

    /** The processor's kernels for a backend, which for a GPU are those of the work that stays behind. */
    public static KernelSet kernels(Backend backend) {
        if (backend == Backend.AUTO || backend == Backend.GPU) {
            return fastest(Backend.NATIVE, Backend.VECTOR, Backend.PORTABLE);
        }
        Offer offer = offer(backend);
        if (offer.kernels() == null) {
            throw new PleatException("The " + backend.id() + " backend cannot run: " + offer.detail() + ".");
        }
        return offer.kernels();
    }

    /** The first of these backends that can run. The last always can. */
    private static KernelSet fastest(Backend... preferred) {
        List<String> reasons = new ArrayList<>();
        int choice = 0;
        for (; offer(preferred[choice]).kernels() == null; choice++) {
            Offer offer = offer(preferred[choice]);
            if (offer.expected()) {
                reasons.add("the " + preferred[choice].id() + " backend cannot run: " + offer.detail() + ".");
            }
        }
        Backend chosen = preferred[choice];
        if (!reasons.isEmpty() && !WARNED.getAndSet(true)) {
            LOG.warning("Using the " + chosen.id() + " kernels, which are "
                    + (chosen == Backend.PORTABLE ? "many times " : "") + "slower, because "
                    + String.join(" And ", reasons));
        }
        return kernels(chosen);
    }
}
