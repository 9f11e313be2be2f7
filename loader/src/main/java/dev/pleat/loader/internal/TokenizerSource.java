package dev.pleat.loader.internal;

import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.gguf.GgufTokenizer;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Tokenizer;
import java.io.File;

/** Reads a model's tokenizer, for callers that run nothing. */
public final class TokenizerSource {
    private TokenizerSource() {}

    /** A GGUF file's weights are left unread, so it may be of any architecture or hold only a vocabulary. */
    public static Tokenizer read(String model, LoadOptions options) {
        File file = new File(model);
        if (file.isFile() && ModelFormat.of(file.toPath()) == ModelFormat.GGUF) {
            return GgufTokenizer.read(file.toPath());
        }
        try (LanguageModel whole = OpenModel.open(model, options).toLanguageModel()) {
            return whole.tokenizer();
        }
    }
}
