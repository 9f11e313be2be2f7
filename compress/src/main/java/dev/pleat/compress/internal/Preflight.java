package dev.pleat.compress.internal;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** What can be refused before a model is read. */
public final class Preflight {
    private Preflight() {}

    public static void check(Settings settings, Path output) {
        requireReplaceable(settings, output);
        if (settings.options.backend() == Backend.GPU) {
            throw new PleatException("Compressing runs on the processor, and not on the gpu backend. Use auto.");
        }
        Devices.check(settings.options.backend(), settings.options.threads());
        PendingFile.create(output).close();
    }

    /** Only an earlier result may be replaced, which also keeps every file of a checkpoint safe. */
    private static void requireReplaceable(Settings settings, Path output) {
        try {
            if (!Files.isRegularFile(output) || Files.size(output) == 0) {
                return;
            }
            if (new File(settings.model).exists() && Files.isSameFile(Path.of(settings.model), output)) {
                throw new PleatException(output + " is the model that is being compressed. Choose another output.");
            }
        } catch (IOException e) {
            throw FileFailure.reading(output.toString(), e);
        }
        if (!output.toString().endsWith(".pleat")) {
            throw new PleatException(output + " exists and is not a .pleat file, so it is left alone. "
                    + "Choose an output whose name ends in .pleat.");
        }
    }
}
