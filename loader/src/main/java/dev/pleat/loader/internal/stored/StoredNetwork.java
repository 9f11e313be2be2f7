package dev.pleat.loader.internal.stored;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.network.Definition;

/** A network as a file stores it, on no device yet. See {@link StoredModel}. */
public record StoredNetwork(String name, Definition definition, Origin origin, Memory memory) implements AutoCloseable {
    @Override
    public void close() {
        memory.close();
    }
}
