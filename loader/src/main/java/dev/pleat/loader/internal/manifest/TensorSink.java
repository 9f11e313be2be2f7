package dev.pleat.loader.internal.manifest;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.TokenizerFile;

/** Where a model's tensors go as its manifest is written. Each tensor comes once, under a name of its own. */
public interface TensorSink {
    void matrix(String name, Packed matrix);

    void vector(String name, float[] values);

    void indices(String name, int[] values);

    void document(String name, TokenizerFile.Content content);
}
