package dev.pleat.loader.internal.adapter;

import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.runtime.internal.generation.AdapterSource;
import java.nio.file.Path;

/** Finds PEFT's adapters for a model of this origin. */
public record PeftAdapters(Origin origin, LoadOptions options) implements AdapterSource {
    @Override
    public Found locate(String adapter) {
        return found(AdapterFolder.locate(adapter, options.downloadListener()));
    }

    @Override
    public Found at(Path folder) {
        return found(AdapterFolder.at(folder));
    }

    private Found found(AdapterFolder adapter) {
        return engine -> adapter.attachTo(engine, origin, options.threads());
    }
}
