package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.stream.JsonWriter;
import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.io.Reader;
import java.io.Writer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The {@code tokenizer.ggml.*} values of a GGUF file. An absent id is -1 and an absent array is empty; an absent flag is
 * null, and takes llama.cpp's default for the model and pre-tokenizer.
 */
public record GgufVocabulary(
        String model,
        @Nullable String pre,
        List<String> tokens,
        float[] scores,
        int[] types,
        List<String> merges,
        int bosId,
        int eosId,
        int unknownId,
        @Nullable Boolean addBos,
        @Nullable Boolean addEos,
        @Nullable Boolean addSpacePrefix) {

    /** Writes the JSON form that docs/tokenizers.md describes, and flushes {@code json} without closing it. */
    public void write(Writer json) {
        try {
            GgufVocabularyJson.write(this, new JsonWriter(json));
        } catch (IOException e) {
            throw new PleatException(
                    "The vocabulary cannot be written: " + e + ". Check that the destination has room.", e);
        }
    }

    /** Reads what {@link #write} wrote and leaves {@code json} open. Errors are reported under {@code sourceName}. */
    public static GgufVocabulary read(String sourceName, Reader json) {
        return JsonDocument.read(sourceName, json, GgufVocabularyJson::read);
    }
}
