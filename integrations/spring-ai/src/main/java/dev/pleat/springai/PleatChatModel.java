package dev.pleat.springai;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationRegistry;
import io.micrometer.observation.contextpropagation.ObservationThreadLocalAccessor;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import org.springframework.ai.chat.model.ChatModel;
import org.springframework.ai.chat.model.ChatResponse;
import org.springframework.ai.chat.model.MessageAggregator;
import org.springframework.ai.chat.observation.ChatModelObservationContext;
import org.springframework.ai.chat.observation.ChatModelObservationDocumentation;
import org.springframework.ai.chat.observation.DefaultChatModelObservationConvention;
import org.springframework.ai.chat.prompt.ChatOptions;
import org.springframework.ai.chat.prompt.Prompt;
import org.springframework.scheduling.concurrent.CustomizableThreadFactory;
import reactor.core.publisher.Flux;
import reactor.core.scheduler.Schedulers;

/**
 * A {@link LanguageModel} as a Spring AI chat model. It is safe to share, and leaves closing the model to its owner. It only
 * reports tool calls, which a {@code ChatClient} runs.
 */
public final class PleatChatModel implements ChatModel {
    static final String PROVIDER = "pleat";

    /** Reactor's own pool for blocking work has ten threads a core, and would keep further streams out of the batch. */
    private static final Executor READERS = readers();

    private final LanguageModel model;
    private final PleatChatOptions defaults;
    private final GenerationOptions fallback;
    private final ObservationRegistry observations;

    public PleatChatModel(LanguageModel model) {
        this(model, PleatChatOptions.builder().build(), ObservationRegistry.NOOP);
    }

    /**
     * Answers with a model that the caller closes.
     *
     * @param defaults apply where a prompt's options set nothing, and before the model's own defaults
     */
    public PleatChatModel(LanguageModel model, ChatOptions defaults, ObservationRegistry observations) {
        if (!model.hasChatTemplate()) {
            throw new PleatException(
                    model.name() + " has no chat template. Use a model that was tuned to chat, or load it with one.");
        }
        this.model = model;
        this.observations = observations;
        fallback = optionsFor(defaults);
        this.defaults =
                PleatChatOptions.from(defaults).mutate().model(model.name()).build();
    }

    @Override
    public PleatChatOptions getOptions() {
        return defaults;
    }

    /**
     * Waits for the whole answer.
     *
     * @throws java.util.concurrent.CancellationException if the thread is interrupted
     */
    @Override
    public ChatResponse call(Prompt prompt) {
        ChatModelObservationContext context = context(prompt, false);
        return observation(context).observe(() -> {
            try (Generation answer = start(prompt)) {
                ChatResponse response = new Reply(model.name(), answer).whole();
                context.setResponse(response);
                return response;
            }
        });
    }

    /** Each subscriber gets an answer of its own, computed on another thread as it is asked for. Cancelling stops it. */
    @Override
    public Flux<ChatResponse> stream(Prompt prompt) {
        Flux<ChatResponse> pieces = Flux.using(
                        () -> start(prompt), answer -> new Reply(model.name(), answer).pieces(), PleatChatModel::stop)
                .subscribeOn(Schedulers.fromExecutor(READERS));
        return Flux.deferContextual(caller -> {
            ChatModelObservationContext context = context(prompt, true);
            Observation observation = observation(context)
                    .parentObservation(caller.getOrDefault(ObservationThreadLocalAccessor.KEY, null))
                    .start();
            return new MessageAggregator()
                    .aggregate(pieces, context::setResponse)
                    .doOnError(observation::error)
                    .doFinally(signal -> observation.stop());
        });
    }

    private Generation start(Prompt prompt) {
        ChatOptions asked = prompt.getOptions();
        return model.chat(
                Prompts.messages(prompt),
                asked == null ? fallback : optionsFor(asked).orElse(fallback));
    }

    private GenerationOptions optionsFor(ChatOptions asked) {
        Prompts.requireModel(asked.getModel(), model.name());
        return Prompts.options(PleatChatOptions.from(asked));
    }

    /** Closing waits for a pass, and whoever cancels a stream may be an event loop. */
    private static void stop(Generation answer) {
        answer.cancel();
        READERS.execute(answer::close);
    }

    private ChatModelObservationContext context(Prompt prompt, boolean streaming) {
        return ChatModelObservationContext.builder()
                .prompt(prompt.getOptions() == null ? new Prompt(prompt.getInstructions(), defaults) : prompt)
                .provider(PROVIDER)
                .streaming(streaming)
                .build();
    }

    private Observation observation(ChatModelObservationContext context) {
        return ChatModelObservationDocumentation.CHAT_MODEL_OPERATION.observation(
                null, new DefaultChatModelObservationConvention(), () -> context, observations);
    }

    private static Executor readers() {
        CustomizableThreadFactory threads = new CustomizableThreadFactory("pleat-spring-ai-");
        threads.setDaemon(true);
        return Executors.newCachedThreadPool(threads);
    }
}
