package dev.pleat.springai;

import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.ToolChoice;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.springframework.ai.chat.prompt.ChatOptions;
import org.springframework.ai.chat.prompt.DefaultChatOptionsBuilder;
import org.springframework.ai.model.tool.DefaultStructuredOutputChatOptions;
import org.springframework.ai.model.tool.DefaultToolCallingChatOptions;
import org.springframework.ai.model.tool.StructuredOutputChatOptions;
import org.springframework.ai.model.tool.ToolCallingChatOptions;

/** Spring AI's portable options, with those that only Pleat has. Immutable. */
public final class PleatChatOptions extends DefaultToolCallingChatOptions implements StructuredOutputChatOptions {
    private final @Nullable String outputSchema;
    private final GenerationOptions own;

    private PleatChatOptions(ToolCallingChatOptions portable, @Nullable String outputSchema, GenerationOptions own) {
        super(
                portable.getToolCallbacks(),
                portable.getToolContext(),
                portable.getModel(),
                portable.getFrequencyPenalty(),
                portable.getMaxTokens(),
                portable.getPresencePenalty(),
                portable.getStopSequences(),
                portable.getTemperature(),
                portable.getTopK(),
                portable.getTopP());
        this.outputSchema = outputSchema;
        this.own = own;
    }

    public static Builder builder() {
        return new Builder();
    }

    /** @throws IllegalArgumentException if they are another provider's */
    static PleatChatOptions from(ChatOptions options) {
        return options instanceof PleatChatOptions pleat
                ? pleat
                : builder().combineWith(options.mutate()).build();
    }

    @Override
    public @Nullable String getOutputSchema() {
        return outputSchema;
    }

    /** Those that Spring AI has no name for. */
    GenerationOptions own() {
        return own;
    }

    @Override
    public Builder mutate() {
        return builder().combineWith(super.mutate()).outputSchema(outputSchema).with(unset -> own.toBuilder());
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof PleatChatOptions options
                && super.equals(options)
                && Objects.equals(outputSchema, options.outputSchema)
                && ownValues().equals(options.ownValues());
    }

    @Override
    public int hashCode() {
        return Objects.hash(super.hashCode(), outputSchema, ownValues());
    }

    private List<Object> ownValues() {
        return List.of(
                own.seed(),
                own.minP(),
                own.repetitionPenalty(),
                own.adapter(),
                own.draft(),
                own.toolChoice(),
                own.parallelToolCalls(),
                own.templateVariables());
    }

    /** Pleat's own setters mean what they do in {@link GenerationOptions.Builder}. */
    public static final class Builder extends DefaultToolCallingChatOptions.Builder<Builder>
            implements StructuredOutputChatOptions.Builder<Builder> {
        /** Any other may hold an option that would be lost here. */
        private static final Set<Class<?>> UNDERSTOOD = Set.of(
                DefaultChatOptionsBuilder.class,
                DefaultToolCallingChatOptions.Builder.class,
                DefaultStructuredOutputChatOptions.Builder.class,
                Builder.class);

        private @Nullable String outputSchema;
        private GenerationOptions own = GenerationOptions.defaults();

        private Builder() {}

        @Override
        public Builder outputSchema(@Nullable String schema) {
            outputSchema = schema;
            return this;
        }

        /** As {@link GenerationOptions.Builder#seed}. */
        public Builder seed(long seed) {
            return with(options -> options.seed(seed));
        }

        /** As {@link GenerationOptions.Builder#minP}. */
        public Builder minP(double minP) {
            return with(options -> options.minP(minP));
        }

        /** As {@link GenerationOptions.Builder#repetitionPenalty}. */
        public Builder repetitionPenalty(double penalty) {
            return with(options -> options.repetitionPenalty(penalty));
        }

        /** As {@link GenerationOptions.Builder#adapter}. */
        public Builder adapter(Adapter adapter) {
            return with(options -> options.adapter(adapter));
        }

        /** As {@link GenerationOptions.Builder#draft}. */
        public Builder draft(Draft draft) {
            return with(options -> options.draft(draft));
        }

        /** As {@link GenerationOptions.Builder#toolChoice}. */
        public Builder toolChoice(ToolChoice choice) {
            return with(options -> options.toolChoice(choice));
        }

        /** As {@link GenerationOptions.Builder#parallelToolCalls}. */
        public Builder parallelToolCalls(boolean parallel) {
            return with(options -> options.parallelToolCalls(parallel));
        }

        /** As {@link GenerationOptions.Builder#templateVariable}. */
        public Builder templateVariable(String name, Object value) {
            return with(options -> options.templateVariable(name, value));
        }

        private Builder with(UnaryOperator<GenerationOptions.Builder> change) {
            own = change.apply(own.toBuilder()).build();
            return this;
        }

        /** @throws IllegalArgumentException if the other is another provider's */
        @Override
        public Builder combineWith(ChatOptions.Builder<?> other) {
            if (!UNDERSTOOD.contains(other.getClass())) {
                throw new IllegalArgumentException("Pleat cannot honour the options of "
                        + other.getClass().getName() + ". Use PleatChatOptions or ChatOptions.");
            }
            ChatOptions built = other.build();
            if (built instanceof StructuredOutputChatOptions structured && structured.getOutputSchema() != null) {
                outputSchema = structured.getOutputSchema();
            }
            if (built instanceof PleatChatOptions pleat) {
                own = pleat.own.orElse(own);
            }
            return super.combineWith(other);
        }

        @Override
        public PleatChatOptions build() {
            return new PleatChatOptions(super.build(), outputSchema, own);
        }
    }
}
