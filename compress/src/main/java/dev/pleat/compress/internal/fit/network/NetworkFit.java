package dev.pleat.compress.internal.fit.network;

import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.fit.plan.Request;
import dev.pleat.compress.internal.fit.search.Fitting;
import dev.pleat.compress.internal.network.Samples;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.internal.network.Machine;

/** Reads a network, and its samples, for a {@link Fitting}. */
public final class NetworkFit {
    private NetworkFit() {}

    public static FitResult run(Request request, Memory memory) {
        LoadOptions options = request.settings().options;
        try (StoredNetwork source = NetworkSource.read(request.settings().model, options);
                Machine machine = new Machine(
                        Devices.open(options.backend(), options.threads()),
                        source.definition().opsets())) {
            Samples samples = Samples.of(request.settings(), source, machine);
            if (!samples.given()) {
                throw new PleatException(
                        source.name()
                                + " is a network, and is fitted on sample inputs. Give a folder of pictures or .npy files with --calibration.");
            }
            NetworkMenu sites =
                    new NetworkMenu(source, machine, samples.training().getFirst());
            NetworkExaminer examiner = new NetworkExaminer(source, machine, samples, memory);
            return new Fitting<>(
                            request,
                            sites.menu(),
                            examiner,
                            journal -> new NetworkSubject(sites, machine, samples.training(), journal),
                            memory)
                    .run(() -> examiner.digest(request.settings().seed));
        }
    }
}
