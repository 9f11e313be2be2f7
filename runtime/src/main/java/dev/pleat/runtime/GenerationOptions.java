package dev.pleat.runtime;

import dev.pleat.runtime.internal.speculation.DraftSource;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * How to generate. Immutable. What is left unset takes the model's own default, and failing that: greedy decoding, no
 * penalty, and as many tokens as the context holds.
 */
public final class GenerationOptions {
    private static final GenerationOptions DEFAULTS = new Builder().build();

    private final @Nullable Integer maxTokens;
    private final @Nullable Double temperature;
    private final @Nullable Integer topK;
    private final @Nullable Double topP;
    private final @Nullable Double minP;
    private final @Nullable Double repetitionPenalty;
    private final @Nullable Double presencePenalty;
    private final @Nullable Double frequencyPenalty;
    private final @Nullable Integer logProbabilities;
    private final @Nullable Boolean ignoreEnd;
    private final @Nullable Long seed;
    private final @Nullable Adapter adapter;
    private final @Nullable Draft draft;
    private final @Nullable OutputFormat format;
    private final @Nullable List<Tool> tools;
    private final @Nullable ToolChoice toolChoice;
    private final @Nullable Boolean parallelToolCalls;
    private final Map<Integer, Double> logitBias;
    private final List<String> stopStrings;
    private final Map<String, Object> templateVariables;

    private GenerationOptions(Builder builder) {
        maxTokens = builder.maxTokens;
        temperature = builder.temperature;
        topK = builder.topK;
        topP = builder.topP;
        minP = builder.minP;
        repetitionPenalty = builder.repetitionPenalty;
        presencePenalty = builder.presencePenalty;
        frequencyPenalty = builder.frequencyPenalty;
        logProbabilities = builder.logProbabilities;
        ignoreEnd = builder.ignoreEnd;
        logitBias = Collections.unmodifiableMap(new LinkedHashMap<>(builder.logitBias));
        seed = builder.seed;
        adapter = builder.adapter;
        draft = builder.draft;
        format = builder.format;
        tools = builder.tools;
        toolChoice = builder.toolChoice;
        parallelToolCalls = builder.parallelToolCalls;
        stopStrings = Collections.unmodifiableList(new ArrayList<>(builder.stopStrings));
        templateVariables = Collections.unmodifiableMap(new LinkedHashMap<>(builder.templateVariables));
    }

    /** Options with nothing set. */
    public static GenerationOptions defaults() {
        return DEFAULTS;
    }

    public static Builder builder() {
        return new Builder();
    }

    public Builder toBuilder() {
        return new Builder().overlay(this);
    }

    /** These options, with {@code fallback}'s where these set none. */
    public GenerationOptions orElse(GenerationOptions fallback) {
        return fallback.toBuilder().overlay(this).build();
    }

    public int maxTokens() {
        return maxTokens == null ? Integer.MAX_VALUE : maxTokens;
    }

    public double temperature() {
        return temperature == null ? 0 : temperature;
    }

    public int topK() {
        return topK == null ? 0 : topK;
    }

    public double topP() {
        return topP == null ? 1 : topP;
    }

    public double minP() {
        return minP == null ? 0 : minP;
    }

    public double repetitionPenalty() {
        return repetitionPenalty == null ? 1 : repetitionPenalty;
    }

    public double presencePenalty() {
        return presencePenalty == null ? 0 : presencePenalty;
    }

    public double frequencyPenalty() {
        return frequencyPenalty == null ? 0 : frequencyPenalty;
    }

    public Map<Integer, Double> logitBias() {
        return logitBias;
    }

    /** How many alternatives each step lists, or nothing if steps have no probabilities. */
    public OptionalInt logProbabilities() {
        return logProbabilities == null ? OptionalInt.empty() : OptionalInt.of(logProbabilities);
    }

    public boolean ignoreEnd() {
        return ignoreEnd != null && ignoreEnd;
    }

    public OptionalLong seed() {
        return seed == null ? OptionalLong.empty() : OptionalLong.of(seed);
    }

    public Optional<Adapter> adapter() {
        return Optional.ofNullable(adapter);
    }

    public Draft draft() {
        return draft == null ? Draft.none() : draft;
    }

    public OutputFormat format() {
        return format == null ? OutputFormat.text() : format;
    }

    public List<Tool> tools() {
        return tools == null ? Collections.emptyList() : tools;
    }

    public ToolChoice toolChoice() {
        return toolChoice == null ? ToolChoice.auto() : toolChoice;
    }

    public boolean parallelToolCalls() {
        return parallelToolCalls == null || parallelToolCalls;
    }

    /** What {@link Builder#stop} was given. */
    public List<String> stopStrings() {
        return stopStrings;
    }

    /** What {@link Builder#templateVariable} was given. */
    public Map<String, Object> templateVariables() {
        return templateVariables;
    }

    /** Each setter throws {@link IllegalArgumentException} for a value outside its range. */
    public static final class Builder {
        private @Nullable Integer maxTokens;
        private @Nullable Double temperature;
        private @Nullable Integer topK;
        private @Nullable Double topP;
        private @Nullable Double minP;
        private @Nullable Double repetitionPenalty;
        private @Nullable Double presencePenalty;
        private @Nullable Double frequencyPenalty;
        private @Nullable Integer logProbabilities;
        private @Nullable Boolean ignoreEnd;
        private @Nullable Long seed;
        private @Nullable Adapter adapter;
        private @Nullable Draft draft;
        private @Nullable OutputFormat format;
        private @Nullable List<Tool> tools;
        private @Nullable ToolChoice toolChoice;
        private @Nullable Boolean parallelToolCalls;
        private final Map<Integer, Double> logitBias = new LinkedHashMap<>();
        private final Set<String> stopStrings = new LinkedHashSet<>();
        private final Map<String, Object> templateVariables = new LinkedHashMap<>();

        private Builder() {}

        /** Ends the answer as {@link FinishReason#LENGTH} after this many tokens. */
        public Builder maxTokens(int maxTokens) {
            this.maxTokens = checked(maxTokens, maxTokens >= 1, "The token limit must be at least 1");
            return this;
        }

        /** Divides the logits. At 0 the likeliest token is always taken. */
        public Builder temperature(double temperature) {
            this.temperature = checked(
                    temperature, temperature >= 0 && Double.isFinite(temperature), "Temperature must be 0 or more");
            return this;
        }

        /** Samples from this many of the likeliest tokens, or from all at 0. */
        public Builder topK(int topK) {
            this.topK = checked(topK, topK >= 0, "Top-k must be 0 or more");
            return this;
        }

        /** Samples from the fewest likeliest tokens that reach this probability together. */
        public Builder topP(double topP) {
            this.topP = checked(topP, topP >= 0 && topP <= 1, "Top-p must be from 0 to 1");
            return this;
        }

        /** Leaves out tokens whose probability is below this share of the likeliest token's. */
        public Builder minP(double minP) {
            this.minP = checked(minP, minP >= 0 && minP <= 1, "Min-p must be from 0 to 1");
            return this;
        }

        /** Above 1, discourages every token that is already in the prompt or the answer. */
        public Builder repetitionPenalty(double penalty) {
            this.repetitionPenalty =
                    checked(penalty, penalty > 0 && Double.isFinite(penalty), "The repetition penalty must be above 0");
            return this;
        }

        /** Is taken from the logit of every token that the answer already has. */
        public Builder presencePenalty(double penalty) {
            this.presencePenalty =
                    checked(penalty, Math.abs(penalty) <= 100, "The presence penalty must be from -100 to 100");
            return this;
        }

        /** Is taken from a token's logit for each time that the answer has it. */
        public Builder frequencyPenalty(double penalty) {
            this.frequencyPenalty =
                    checked(penalty, Math.abs(penalty) <= 100, "The frequency penalty must be from -100 to 100");
            return this;
        }

        /** Adds to one token's logit. May be called for several. */
        public Builder logitBias(int token, double bias) {
            logitBias.put(
                    checked(token, token >= 0, "A token id must be 0 or more"),
                    checked(bias, Math.abs(bias) <= 100, "A logit bias must be from -100 to 100"));
            return this;
        }

        /** Gives each {@link Step} its probability, and this many of the likeliest tokens. */
        public Builder logProbabilities(int alternatives) {
            this.logProbabilities = checked(
                    alternatives,
                    alternatives >= 0 && alternatives <= 100,
                    "The number of alternatives must be from 0 to 100");
            return this;
        }

        /** Goes on past the model's own end tokens, as a benchmark must. */
        public Builder ignoreEnd(boolean ignore) {
            this.ignoreEnd = ignore;
            return this;
        }

        /** Makes sampling repeatable on one backend. */
        public Builder seed(long seed) {
            this.seed = seed;
            return this;
        }

        /** Answers with an adapter that was loaded for this model, or with {@link Adapter#none}. */
        public Builder adapter(Adapter adapter) {
            this.adapter = Objects.requireNonNull(adapter, "adapter");
            return this;
        }

        /** Speeds the answer up by speculative decoding, which does not change it. */
        public Builder draft(Draft draft) {
            Objects.requireNonNull(draft, "draft");
            this.draft =
                    checked(draft, draft instanceof DraftSource, "A draft must come from a static method of Draft");
            return this;
        }

        /** Lets the model write only text of this form. */
        public Builder format(OutputFormat format) {
            this.format = Objects.requireNonNull(format, "format");
            return this;
        }

        /** Offers the model these tools, in place of any that were given before. */
        public Builder tools(List<Tool> tools) {
            Set<String> names = new HashSet<>();
            for (Tool tool : tools) {
                checked(tool.name(), names.add(tool.name()), "Each tool needs a name of its own");
            }
            this.tools = Collections.unmodifiableList(new ArrayList<>(tools));
            return this;
        }

        /** Whether the model may, must or must not call the {@linkplain #tools tools}. */
        public Builder toolChoice(ToolChoice choice) {
            this.toolChoice = Objects.requireNonNull(choice, "choice");
            return this;
        }

        /** Whether an answer may hold several calls, as it may by default if the model's template can write them. */
        public Builder parallelToolCalls(boolean parallel) {
            this.parallelToolCalls = parallel;
            return this;
        }

        /** Ends the answer just before this text. May be called for several. */
        public Builder stop(String text) {
            if (text.isEmpty()) {
                throw new IllegalArgumentException("A stop string cannot be empty.");
            }
            stopStrings.add(text);
            return this;
        }

        /** Gives the chat template a variable, such as {@code enable_thinking}: a boolean, number, string, list or map. */
        public Builder templateVariable(String name, Object value) {
            templateVariables.put(Objects.requireNonNull(name), Objects.requireNonNull(value));
            return this;
        }

        public GenerationOptions build() {
            return new GenerationOptions(this);
        }

        private Builder overlay(GenerationOptions options) {
            maxTokens = options.maxTokens == null ? maxTokens : options.maxTokens;
            temperature = options.temperature == null ? temperature : options.temperature;
            topK = options.topK == null ? topK : options.topK;
            topP = options.topP == null ? topP : options.topP;
            minP = options.minP == null ? minP : options.minP;
            repetitionPenalty = options.repetitionPenalty == null ? repetitionPenalty : options.repetitionPenalty;
            presencePenalty = options.presencePenalty == null ? presencePenalty : options.presencePenalty;
            frequencyPenalty = options.frequencyPenalty == null ? frequencyPenalty : options.frequencyPenalty;
            logProbabilities = options.logProbabilities == null ? logProbabilities : options.logProbabilities;
            ignoreEnd = options.ignoreEnd == null ? ignoreEnd : options.ignoreEnd;
            logitBias.putAll(options.logitBias);
            seed = options.seed == null ? seed : options.seed;
            adapter = options.adapter == null ? adapter : options.adapter;
            draft = options.draft == null ? draft : options.draft;
            format = options.format == null ? format : options.format;
            tools = options.tools == null ? tools : options.tools;
            toolChoice = options.toolChoice == null ? toolChoice : options.toolChoice;
            parallelToolCalls = options.parallelToolCalls == null ? parallelToolCalls : options.parallelToolCalls;
            stopStrings.addAll(options.stopStrings);
            templateVariables.putAll(options.templateVariables);
            return this;
        }

        private static <T> T checked(T value, boolean valid, String rule) {
            if (!valid) {
                throw new IllegalArgumentException(rule + ", not " + value + ".");
            }
            return value;
        }
    }
}
