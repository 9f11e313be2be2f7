package dev.pleat.loader.internal;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.model.Transformer;

/**
 * A model as any format stores it, on no device yet.
 *
 * @param name what to call it in messages
 * @param memory holds the weights
 */
public record StoredModel(String name, Transformer transformer, TextParts text, Origin origin, Memory memory)
        implements AutoCloseable {
    @Override
    public void close() {
        memory.close();
    }
}
