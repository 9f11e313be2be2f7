package dev.pleat.testing;

import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolChoice;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Stands before a real model and notes each chat. A random model would never choose to call a tool, so where that is left to
 * it, it is made to call one for each message from the user.
 */
public final class Witness {
    private final BlockingQueue<Chat> chats = new LinkedBlockingQueue<>();
    private final LanguageModel real;

    /** What the model was asked, and its answer. */
    public record Chat(List<Message> messages, GenerationOptions options, Generation answer) {}

    public Witness(LanguageModel real) {
        this.real = real;
    }

    public LanguageModel model() {
        return (LanguageModel) Proxy.newProxyInstance(
                LanguageModel.class.getClassLoader(),
                new Class<?>[] {LanguageModel.class},
                (proxy, method, arguments) -> invoke(method, arguments));
    }

    /** Waits for the earliest chat that has not been taken. */
    public Chat next() throws InterruptedException {
        return Objects.requireNonNull(chats.poll(1, TimeUnit.MINUTES), "The model was asked nothing.");
    }

    private @Nullable Object invoke(Method method, Object[] arguments) throws Throwable {
        if (method.getName().equals("chat")
                && arguments[0] instanceof List<?> messages
                && arguments[arguments.length - 1] instanceof GenerationOptions options) {
            return chat(messages.stream().map(Message.class::cast).toList(), options);
        }
        try {
            return method.invoke(real, arguments);
        } catch (InvocationTargetException e) {
            throw e.getTargetException();
        }
    }

    private Generation chat(List<Message> messages, GenerationOptions options) {
        GenerationOptions.Builder steered = options.toBuilder();
        if (!options.tools().isEmpty()
                && options.toolChoice().equals(ToolChoice.auto())
                && messages.get(messages.size() - 1).role().equals("user")) {
            steered.toolChoice(ToolChoice.required()).parallelToolCalls(false);
        }
        Generation answer = real.chat(messages, steered.build());
        chats.add(new Chat(messages, options, answer));
        return answer;
    }
}
