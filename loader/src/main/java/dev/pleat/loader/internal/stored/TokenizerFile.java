package dev.pleat.loader.internal.stored;

import java.io.IOException;
import java.io.InputStream;

/**
 * A tokenizer as a JSON document, which is not held in the heap and may be read until its model closes.
 *
 * @param name what to call it in messages
 */
public record TokenizerFile(String name, Format format, Content content) {
    public enum Format {
        /** Hugging Face's tokenizer.json. */
        TOKENIZER_JSON,
        /** The JSON form of a GGUF file's vocabulary. */
        GGUF_VOCABULARY
    }

    /** Opens the document's UTF-8 bytes. */
    @FunctionalInterface
    public interface Content {
        InputStream open() throws IOException;
    }
}
