package dev.pleat.compress;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.factored.FactoredWriter;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.file.PendingFolder;
import dev.pleat.loader.internal.onnx.OnnxWriter;
import dev.pleat.loader.internal.onnx.export.EncoderGraph;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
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
     * @param model a .pleat, GGUF or ONNX file, a checkpoint's folder, or a Hugging Face id
     * @param folder must be absent or empty
     * @param options may drop sublayers, merge an adapter and quantize first
     * @return the size of the files, in bytes
     */
    public static long toCheckpoint(String model, Path folder, LoadOptions options) {
        if (options.adapter().isPresent()) {
            throw new PleatException("A checkpoint holds one set of weights, so its adapter must be merged. "
                    + "Add --merge, or in Java use mergedAdapter.");
        }
        try (PendingFolder pending = PendingFolder.create(folder)) {
            if (NetworkSource.names(model, options.downloadListener())) {
                try (StoredNetwork stored = NetworkSource.read(model, options)) {
                    return FactoredWriter.write(stored, pending);
                }
            }
            try (StoredModel stored = OpenModel.read(model, options)) {
                return FactoredWriter.write(stored, pending);
            }
        }
    }

    /** As {@link #toOnnx(String, Path, LoadOptions)}, with the model as it is stored. */
    public static long toOnnx(String model, Path file) {
        return toOnnx(model, file, LoadOptions.defaults());
    }

    /**
     * Writes a network or an encoder as one ONNX file. Factors stay factors, and quantized values become the 32-bit floats
     * that they stand for. The file appears whole or not at all.
     *
     * @param file may replace an earlier .onnx file, but not the model itself
     * @return its size in bytes
     */
    public static long toOnnx(String model, Path file, LoadOptions options) {
        try {
            if (Files.isRegularFile(file)
                    && (!file.toString().endsWith(".onnx")
                            || (new File(model).exists() && Files.isSameFile(Path.of(model), file)))) {
                throw new PleatException(file
                        + " is the model itself, or is no .onnx file, so it is left alone. Choose another output.");
            }
        } catch (IOException e) {
            throw FileFailure.reading(file.toString(), e);
        }
        try (PendingFile pending = PendingFile.create(file)) {
            if (NetworkSource.names(model, options.downloadListener())) {
                try (StoredNetwork stored = NetworkSource.read(model, options)) {
                    return OnnxWriter.write(stored.definition(), pending);
                }
            }
            try (StoredModel stored = OpenModel.read(model, options)) {
                return OnnxWriter.write(EncoderGraph.of(stored.name(), stored.transformer()), pending);
            }
        }
    }
}
