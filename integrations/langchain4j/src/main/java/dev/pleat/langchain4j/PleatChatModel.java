package dev.pleat.langchain4j;

import dev.langchain4j.agent.tool.ToolExecutionRequest;
import dev.langchain4j.data.message.AiMessage;
import dev.langchain4j.model.chat.Capability;
import dev.langchain4j.model.chat.ChatModel;
import dev.langchain4j.model.chat.StreamingChatModel;
import dev.langchain4j.model.chat.listener.ChatModelListener;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.request.ChatRequestParameters;
import dev.langchain4j.model.chat.request.DefaultChatRequestParameters;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.output.FinishReason;
import dev.langchain4j.model.output.TokenUsage;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;

/** A {@link LanguageModel} as a LangChain4j chat model. It is safe to share, and leaves closing the model to its owner. */
public final class PleatChatModel implements ChatModel {
    private final LanguageModel model;
    private final GenerationOptions options;
    private final ChatRequestParameters parameters;
    private final List<ChatModelListener> listeners;

    private PleatChatModel(Builder builder) {
        model = builder.model;
        options = builder.options;
        parameters =
                ChatRequestParameters.builder().modelName(model.name()).build().overrideWith(builder.parameters);
        listeners = builder.listeners;
        // Bad defaults are refused now, and not at each request.
        optionsFor(parameters);
    }

    /** Wraps a model, with the model's own defaults and no listeners. */
    public static PleatChatModel of(LanguageModel model) {
        return builder(model).build();
    }

    public static Builder builder(LanguageModel model) {
        return new Builder(model);
    }

    /**
     * The same model and settings, answering piece by piece on a thread of its own. A stream is stopped through its {@code
     * StreamingHandle} or its subscription.
     */
    public StreamingChatModel streaming() {
        return new StreamingModel(this);
    }

    /**
     * Waits for the whole answer.
     *
     * @throws CancellationException if the thread is interrupted
     */
    @Override
    public ChatResponse doChat(ChatRequest request) {
        try (Generation answer = start(request)) {
            return finish(answer);
        }
    }

    @Override
    public CompletableFuture<ChatResponse> doChatAsync(ChatRequest request) {
        return Background.call(() -> doChat(request));
    }

    @Override
    public ChatRequestParameters defaultRequestParameters() {
        return parameters;
    }

    @Override
    public List<ChatModelListener> listeners() {
        return listeners;
    }

    @Override
    public Set<Capability> supportedCapabilities() {
        return Set.of(Capability.RESPONSE_FORMAT_JSON_SCHEMA);
    }

    Generation start(ChatRequest request) {
        return model.chat(
                request.messages().stream().map(Requests::message).toList(), optionsFor(request.parameters()));
    }

    ChatResponse finish(Generation answer) {
        FinishReason reason = switch (answer.finishReason()) {
            case STOP -> FinishReason.STOP;
            case LENGTH -> FinishReason.LENGTH;
            case TOOL_CALLS -> FinishReason.TOOL_EXECUTION;
            case CANCELLED -> throw new CancellationException("The answer was interrupted.");
        };
        List<ToolExecutionRequest> calls = answer.toolCalls().stream()
                .map(call -> ToolExecutionRequest.builder()
                        .id(call.id())
                        .name(call.name())
                        .arguments(call.arguments())
                        .build())
                .toList();
        boolean onlyCalls = !calls.isEmpty() && answer.text().isEmpty();
        return ChatResponse.builder()
                .aiMessage(onlyCalls ? AiMessage.from(calls) : AiMessage.from(answer.text(), calls))
                .id(UUID.randomUUID().toString())
                .modelName(model.name())
                .tokenUsage(new TokenUsage(answer.promptTokens().length, answer.tokens().length))
                .finishReason(reason)
                .build();
    }

    private GenerationOptions optionsFor(ChatRequestParameters asked) {
        Requests.requireModel(asked.modelName(), model.name());
        return Requests.options(asked, options);
    }

    /** A request's parameters come first, then the default ones, then the options, and last the model's own defaults. */
    public static final class Builder {
        private final LanguageModel model;
        private GenerationOptions options = GenerationOptions.defaults();
        private ChatRequestParameters parameters = DefaultChatRequestParameters.EMPTY;
        private List<ChatModelListener> listeners = List.of();

        private Builder(LanguageModel model) {
            this.model = Objects.requireNonNull(model, "model");
        }

        /** Pleat's own options, which include those that LangChain4j has no name for, such as a seed or an adapter. */
        public Builder options(GenerationOptions options) {
            this.options = Objects.requireNonNull(options, "options");
            return this;
        }

        /** What applies where a request sets nothing. */
        public Builder defaultRequestParameters(ChatRequestParameters parameters) {
            this.parameters = Objects.requireNonNull(parameters, "parameters");
            return this;
        }

        /** Hear each request, and its response or error. */
        public Builder listeners(List<ChatModelListener> listeners) {
            this.listeners = List.copyOf(listeners);
            return this;
        }

        public PleatChatModel build() {
            return new PleatChatModel(this);
        }
    }
}
