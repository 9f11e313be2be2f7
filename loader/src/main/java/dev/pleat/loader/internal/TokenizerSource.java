package dev.pleat.loader.internal;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.family.Wiring;
import dev.pleat.loader.internal.gguf.GgufTokenizer;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.Tokenizer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Reads a model's tokenizer, for callers that run nothing. */
public final class TokenizerSource {
    private TokenizerSource() {}

    /** Reads a path, or failing that a hub id. */
    public static Tokenizer read(String model, LoadOptions options) {
        return read(ModelSource.locate(model, ModelSource.hub(options.downloadListener())), options);
    }

    /**
     * A GGUF file's weights are left unread, so it may be of any architecture or hold only a vocabulary. Other formats
     * are read without their blocks.
     */
    public static Tokenizer read(Path model, LoadOptions options) {
        if (Files.isRegularFile(model) && ModelFormat.of(model) == ModelFormat.GGUF) {
            return GgufTokenizer.read(model);
        }
        Set<Integer> all = IntStream.range(0, Wiring.MAX_BLOCKS).boxed().collect(Collectors.toSet());
        ReadOptions withoutBlocks =
                new ReadOptions(options.threads(), Quantization.KEEP, options.verifyChecksums(), new Dropped(all, all));
        try (StoredModel stored = ModelSource.read(model, withoutBlocks)) {
            TokenizerFile file = stored.text().tokenizer();
            if (file == null) {
                throw new PleatException(stored.name() + " has no tokenizer. Use a copy of the model that has one.");
            }
            return OpenModel.codec(file);
        }
    }
}
