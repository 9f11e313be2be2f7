package dev.pleat.loader.internal.factored;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.checkpoint.CheckpointFolder;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.file.Loading;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.Node;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;

/** Reads a factored checkpoint: a manifest beside safetensors of plain floats. See docs/checkpoint.md. */
public final class FactoredReader {
    static final String MANIFEST = "pleat.json";

    private FactoredReader() {}

    /** Whether a folder has a manifest, which then counts for more than any config.json. */
    public static boolean reads(Path folder) {
        return Files.exists(folder.resolve(MANIFEST), LinkOption.NOFOLLOW_LINKS);
    }

    public static boolean holdsNetwork(Path path) {
        return Loading.naming(CheckpointFolder.name(path), () -> {
            try (CheckpointFolder folder = new CheckpointFolder(path)) {
                return manifest(folder).get(Manifest.NETWORK).isPresent();
            }
        });
    }

    public static StoredModel read(Path path, ReadOptions options) {
        return read(
                path,
                options,
                (root, folder, tensors, memory) -> Manifest.read(
                                root, tensors, options, () -> folder.textParts(memory), folder::origin)
                        .stored(CheckpointFolder.name(path), memory));
    }

    public static StoredNetwork readNetwork(Path path, ReadOptions options) {
        return read(path, options, (root, folder, tensors, memory) -> {
            StoredNetwork read = Manifest.readNetwork(root, tensors, options, memory, folder::origin);
            return new StoredNetwork(CheckpointFolder.name(path), read.definition(), read.origin(), memory);
        });
    }

    private interface Builder<T> {
        T build(Node root, CheckpointFolder folder, FloatTensors tensors, Memory memory);
    }

    private static <T> T read(Path path, ReadOptions options, Builder<T> builder) {
        return Loading.of(CheckpointFolder.name(path), options, memory -> {
            try (CheckpointFolder folder = new CheckpointFolder(path)) {
                FloatTensors tensors = new FloatTensors(path, folder.tensors(), memory, options.threads());
                T model = builder.build(manifest(folder), folder, tensors, memory);
                if (options.dropped().equals(Dropped.NOTHING)) {
                    tensors.requireAllUsed();
                }
                return model;
            }
        });
    }

    private static Node manifest(CheckpointFolder folder) {
        Node root = Manifest.parse(MANIFEST, Objects.toString(folder.text(MANIFEST), ""));
        for (String key : Arrays.asList(Manifest.MATRICES, Manifest.STORAGE)) {
            if (root.get(key).isPresent()) {
                throw root.get(key).invalid("belongs only in a .pleat file");
            }
        }
        return root;
    }
}
