package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Variant;
import dev.pleat.runtime.internal.speculation.Drafters;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What one generation is asked to do.
 *
 * @param continuation whether the answer's text runs on from the prompt's, and so keeps a leading space
 * @param options complete with the model's defaults
 * @param drafters null unless the options ask for speculation
 * @param structure null if the answer may be any text
 */
record Request(
        int[] prompt,
        boolean continuation,
        GenerationOptions options,
        @Nullable Drafters drafters,
        @Nullable Structure structure) {
    static PleatException empty() {
        return new PleatException("The prompt is empty. Give the model something to answer or continue.");
    }

    /** A tool's result says something even if it is empty. */
    static boolean saysNothing(List<Message> messages) {
        return messages.stream().allMatch(message -> message.content().isEmpty() && message.toolCallId() == null);
    }

    /** The most tokens that its answer may have. */
    int limitOn(Engine engine) {
        return Math.min(options.maxTokens(), engine.contextLength() - prompt.length);
    }

    Variant variantOn(Engine engine) {
        return engine.variant(options.adapter().orElse(null));
    }

    void requireRunnableOn(Engine engine) {
        variantOn(engine).requireOpen();
        if (prompt.length == 0) {
            throw empty();
        }
        if (prompt.length >= engine.contextLength()) {
            boolean limited = engine.contextLength() < engine.transformer().contextLength();
            throw new PromptTooLong("The prompt has " + prompt.length + " tokens, which leaves no room for an answer "
                    + "in the context of " + engine.contextLength() + ". Shorten it"
                    + (limited ? ", or load the model with a longer context." : "."));
        }
        engine.requireInVocabulary(prompt, 0, prompt.length);
        int[] biased = options.logitBias().keySet().stream()
                .mapToInt(Integer::intValue)
                .toArray();
        engine.requireInVocabulary(biased, 0, biased.length);
    }
}
