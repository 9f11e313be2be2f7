package dev.pleat.runtime.internal.generation;

import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.internal.model.Engine;
import java.nio.file.Path;

/** Finds adapters for one model. Files are the loader's business, so it provides this. */
public interface AdapterSource {
    /** An adapter on the disk, whose weights have not been read. */
    @FunctionalInterface
    interface Found {
        Adapter attachTo(Engine engine);
    }

    /** Finds a path, or failing that downloads a hub id. */
    Found locate(String adapter);

    Found at(Path folder);
}
