package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tokenizer;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.nio.file.Path;

/** The tokenizer of a GGUF file, from its metadata alone. */
public final class GgufTokenizer {
    private GgufTokenizer() {}

    public static Tokenizer read(Path path) {
        try (GgufFile file = GgufFile.open(path)) {
            GgufVocabulary vocabulary = file.vocabulary();
            if (vocabulary == null) {
                throw new PleatException(file.name() + " has no tokenizer. Use a file that has a vocabulary.");
            }
            return TextCodec.fromGguf(file.name(), vocabulary);
        }
    }
}
