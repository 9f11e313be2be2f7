package dev.pleat.compress;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.factored.FactoredWriter;
import dev.pleat.loader.internal.safetensors.PendingFolder;
import java.nio.file.Path;

/**
 * Writes a model in a format that other tools read.
 *
 * {@snippet :
 * Export.toCheckpoint("smollm2.pleat", Path.of("smollm2-factored"));
 * }
 */
public final class Export {
    private Export() {}

    /** As {@link #toCheckpoint(String, Path, LoadOptions)}, with the model as it is stored. */
    public static long toCheckpoint(String model, Path folder) {
        return toCheckpoint(model, folder, LoadOptions.defaults());
    }

    /**
     * Writes a factored checkpoint: {@code pleat.json}, safetensors of plain floats, and the tokenizer. Factors stay
     * factors, a sparse matrix is written with its zeros, and quantized values become the 32-bit floats that they stand
     * for. The checkpoint appears whole or not at all.
     *
     * @param model a .pleat or GGUF file, a checkpoint's folder, or a Hugging Face id
     * @param folder must be absent or empty
     * @param options may drop sublayers, merge an adapter and quantize first
     * @return the size of the files, in bytes
     */
    public static long toCheckpoint(String model, Path folder, LoadOptions options) {
        if (options.adapter().isPresent()) {
            throw new PleatException("A checkpoint holds one set of weights, so its adapter must be merged. "
                    + "Add --merge, or in Java use mergedAdapter.");
        }
        try (PendingFolder pending = PendingFolder.create(folder);
                StoredModel stored = OpenModel.read(model, options)) {
            return FactoredWriter.write(stored, pending);
        }
    }
}
