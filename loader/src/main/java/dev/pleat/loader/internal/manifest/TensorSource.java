package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.TokenizerFile;

/** Where the tensors that a manifest names come from. Each is asked for once, or a matrix once for each encoding. */
public interface TensorSource {
    /** A matrix's size and encoding as it is stored. It takes the layout that is given unless it already has one. */
    Packed.Shape shape(String name, Packed.Layout layout);

    /** The matrix that has this {@link #shape}, in the encoding that {@code quantization} picks. */
    Packed matrix(String name, Packed.Shape shape, Quantization quantization);

    float[] vector(String name);

    int[] indices(String name);

    TokenizerFile.Content document(String name);
}
