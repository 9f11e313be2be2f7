package dev.pleat.loader.internal;

import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.function.Function;

/** Reads one kind of model from wherever it lies. */
public interface ModelReader<T> {
    ModelReader<StoredModel> TRANSFORMERS = new ModelReader<>() {
        @Override
        public StoredModel read(String model, ReadOptions options, Function<String, Path> hub) {
            return ModelSource.read(model, options, hub);
        }

        @Override
        public StoredModel read(Path path, ReadOptions options) {
            return ModelSource.read(path, options);
        }

        @Override
        public StoredModel read(String name, FileChannel channel, long offset, long length, ReadOptions options) {
            return ModelSource.read(name, channel, offset, length, options);
        }
    };

    ModelReader<StoredNetwork> NETWORKS = new NetworkSource();

    /** Reads a path, or failing that what {@code hub} fetches for an id. */
    T read(String model, ReadOptions options, Function<String, Path> hub);

    T read(Path path, ReadOptions options);

    /** Reads a .pleat file that lies within another. */
    T read(String name, FileChannel channel, long offset, long length, ReadOptions options);
}
