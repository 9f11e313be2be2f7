package dev.pleat.springai.autoconfigure;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.springai.PleatChatOptions;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.util.unit.DataSize;

/** Which models to load, and how. A misspelt property stops the application. */
@ConfigurationProperties(prefix = PleatProperties.PREFIX, ignoreUnknownFields = false)
record PleatProperties(
        @DefaultValue Chat chat, @DefaultValue Embedding embedding) {
    static final String PREFIX = "spring.ai.pleat";

    /**
     * The language model, and the options of every prompt that does not set its own.
     *
     * @param model Path or hub id of the language model.
     * @param backend The kernels. One that is named and cannot run is an error.
     * @param threads Threads for each pass. The default is every core.
     * @param quantize Bits to round the weights to, from 2 to 8.
     * @param maxTokens Most tokens in an answer.
     * @param temperature Divides the logits. At 0 the likeliest token is taken.
     * @param topK Samples from this many of the likeliest tokens.
     * @param topP Samples from the likeliest tokens that reach this probability together.
     * @param minP Leaves out tokens below this share of the likeliest token's probability.
     * @param repetitionPenalty Above 1, discourages the tokens of the prompt and the answer.
     * @param presencePenalty Taken from the logit of each token that the answer has.
     * @param frequencyPenalty Taken from a token's logit for each time that the answer has it.
     * @param seed Makes sampling repeatable.
     * @param stopSequences Texts that end an answer.
     * @param contextLength Most tokens in a prompt and its answer.
     * @param maxBatch Most answers in one pass.
     * @param cacheSize Bound on the keys and values of all answers together.
     * @param prefixCacheSize How much of the cache may keep recent prompts.
     * @param adapter Folder or hub id of a LoRA adapter.
     */
    record Chat(
            @Nullable String model,
            @DefaultValue("auto") Backend backend,
            @Nullable Integer threads,
            @Nullable Integer quantize,
            @Nullable Integer maxTokens,
            @Nullable Double temperature,
            @Nullable Integer topK,
            @Nullable Double topP,
            @Nullable Double minP,
            @Nullable Double repetitionPenalty,
            @Nullable Double presencePenalty,
            @Nullable Double frequencyPenalty,
            @Nullable Long seed,
            @Nullable List<String> stopSequences,
            @Nullable Integer contextLength,
            @Nullable Integer maxBatch,
            @Nullable DataSize cacheSize,
            @Nullable DataSize prefixCacheSize,
            @Nullable String adapter) {
        LoadOptions loadOptions() {
            LoadOptions.Builder options = loading(backend, threads, quantize);
            Optional.ofNullable(contextLength).ifPresent(options::contextLength);
            Optional.ofNullable(maxBatch).ifPresent(options::maxBatch);
            Optional.ofNullable(cacheSize).map(DataSize::toBytes).ifPresent(options::cacheBytes);
            Optional.ofNullable(prefixCacheSize).map(DataSize::toBytes).ifPresent(options::prefixCacheBytes);
            Optional.ofNullable(adapter).ifPresent(options::adapter);
            return options.build();
        }

        PleatChatOptions chatOptions() {
            PleatChatOptions.Builder options = PleatChatOptions.builder()
                    .maxTokens(maxTokens)
                    .temperature(temperature)
                    .topK(topK)
                    .topP(topP)
                    .presencePenalty(presencePenalty)
                    .frequencyPenalty(frequencyPenalty)
                    .stopSequences(stopSequences);
            Optional.ofNullable(minP).ifPresent(options::minP);
            Optional.ofNullable(repetitionPenalty).ifPresent(options::repetitionPenalty);
            Optional.ofNullable(seed).ifPresent(options::seed);
            return options.build();
        }
    }

    /**
     * The text encoder.
     *
     * @param model Path or hub id of the encoder.
     * @param backend The kernels. One that is named and cannot run is an error.
     * @param threads Threads for each pass. The default is every core.
     * @param quantize Bits to round the weights to, from 2 to 8.
     */
    record Embedding(
            @Nullable String model,
            @DefaultValue("auto") Backend backend,
            @Nullable Integer threads,
            @Nullable Integer quantize) {
        LoadOptions loadOptions() {
            return loading(backend, threads, quantize).build();
        }
    }

    private static LoadOptions.Builder loading(Backend backend, @Nullable Integer threads, @Nullable Integer quantize) {
        LoadOptions.Builder options = LoadOptions.builder().backend(backend);
        Optional.ofNullable(threads).ifPresent(options::threads);
        Optional.ofNullable(quantize).ifPresent(options::quantize);
        return options;
    }
}
