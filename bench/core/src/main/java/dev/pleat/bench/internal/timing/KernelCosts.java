package dev.pleat.bench.internal.timing;

import dev.pleat.bench.KernelCost;
import dev.pleat.kernels.internal.device.KernelTime;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;

/** A device's own times, as a report gives them. */
final class KernelCosts {
    private KernelCosts() {}

    /** The costliest comes first. */
    static List<KernelCost> of(String phase, List<KernelTime> times) {
        return times.stream()
                .sorted(Comparator.comparingLong(KernelTime::nanos).reversed())
                .map(time -> new KernelCost(phase, time.kernel(), time.launches(), time.nanos() / 1e6, time.bytes()))
                .collect(Collectors.toList());
    }
}
