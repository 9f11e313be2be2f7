package dev.pleat.runtime.internal.text;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.internal.template.ChatTemplate;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * All that stands between a model's ids and its user's text.
 *
 * @param name what to call the model in messages
 * @param template parses the chat template, which a model that only completes text never needs
 * @param specialTokens what templates call {@code bos_token}, {@code eos_token} and so on
 * @param defaults the sampling settings that the model's makers chose
 */
public record Language(
        String name,
        @Nullable TextCodec codec,
        @Nullable Supplier<ChatTemplate> template,
        Map<String, String> specialTokens,
        int[] stopTokens,
        GenerationOptions defaults) {
    public TextCodec requireCodec() {
        if (codec == null) {
            throw new PleatException(name + " has no tokenizer, so it takes and gives only token ids. "
                    + "Put its tokenizer.json beside its weights, or work with ids.");
        }
        return codec;
    }

    public ChatTemplate requireTemplate() {
        requireCodec();
        if (template == null) {
            throw new PleatException(name + " has no chat template. Use raw completion (complete, or --raw), "
                    + "or supply a template (LoadOptions.chatTemplate).");
        }
        return template.get();
    }

    /** The ids that end an answer. A special token has no text to match, so one given as a stop string is among them. */
    public Set<Integer> stopTokens(GenerationOptions options) {
        Set<Integer> ids = new HashSet<>();
        if (!options.ignoreEnd()) {
            Arrays.stream(stopTokens).forEach(ids::add);
            String end = specialTokens.get("eos_token");
            if (codec != null && end != null && codec.idOf(end) >= 0) {
                ids.add(codec.idOf(end));
            }
        }
        for (String stop : options.stopStrings()) {
            int id = requireCodec().idOf(stop);
            if (id >= 0 && requireCodec().isSpecial(id)) {
                ids.add(id);
            }
        }
        return ids;
    }
}
