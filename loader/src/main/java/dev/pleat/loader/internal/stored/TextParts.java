package dev.pleat.loader.internal.stored;

import dev.pleat.runtime.GenerationOptions;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a model carries for dealing in text.
 *
 * @param specialTokens what templates call {@code bos_token}, {@code eos_token} and so on
 * @param stopTokens every id that ends an answer
 * @param defaults the sampling settings that the model's makers chose
 */
public record TextParts(
        @Nullable TokenizerFile tokenizer,
        @Nullable String chatTemplate,
        Map<String, String> specialTokens,
        int[] stopTokens,
        GenerationOptions defaults) {}
