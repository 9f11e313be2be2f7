package dev.pleat.loader.internal.factored;

import dev.pleat.loader.internal.ReadOptions;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.checkpoint.CheckpointFolder;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.family.Loading;
import dev.pleat.loader.internal.manifest.Manifest;
import dev.pleat.loader.internal.manifest.Node;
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

    public static StoredModel read(Path path, ReadOptions options) {
        String name = CheckpointFolder.name(path);
        return Loading.of(name, options, memory -> {
            try (CheckpointFolder folder = new CheckpointFolder(path)) {
                Node root = Manifest.parse(MANIFEST, Objects.toString(folder.text(MANIFEST), ""));
                for (String key : Arrays.asList(Manifest.MATRICES, Manifest.STORAGE)) {
                    if (root.get(key).isPresent()) {
                        throw root.get(key).invalid("belongs only in a .pleat file");
                    }
                }
                FloatTensors tensors = new FloatTensors(path, folder.tensors(), memory, options.threads());
                Manifest model = Manifest.read(root, tensors, options, () -> folder.textParts(memory), folder::origin);
                if (options.dropped().equals(Dropped.NOTHING)) {
                    tensors.requireAllUsed();
                }
                return new StoredModel(name, model.transformer(), model.text(), model.origin(), memory);
            }
        });
    }
}
