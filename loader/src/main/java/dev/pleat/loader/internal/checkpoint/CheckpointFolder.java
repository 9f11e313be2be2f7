package dev.pleat.loader.internal.checkpoint;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What any folder of safetensors has, whichever file describes the model in it. */
public final class CheckpointFolder implements AutoCloseable {
    private final Path folder;
    private final Shards shards;

    public CheckpointFolder(Path folder) {
        this.folder = folder;
        shards = new Shards(folder);
    }

    /** What to call the model in a folder. */
    public static String name(Path folder) {
        return Provenance.name(folder);
    }

    /** A small file's text, or null if there is no such file. */
    public @Nullable String text(String file) {
        return Config.text(folder.resolve(file));
    }

    public Map<String, Tensor> tensors() {
        return shards.tensors();
    }

    /** The tokenizer, chat template and sampling defaults that transformers saved here. */
    public TextParts textParts(Memory memory) {
        return new CheckpointText(folder, Config.read(folder.resolve("config.json"))).read(memory);
    }

    public Origin origin() {
        return new Origin(name(folder), Provenance.licence(folder), "");
    }

    @Override
    public void close() {
        shards.close();
    }
}
