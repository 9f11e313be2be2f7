package dev.pleat.testing;

import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolChoice;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/**
 * Stands before a {@link TinyChat} and notes each chat. A random model would never choose to call a tool, so where that is
 * left to it, it is made to call one for each message from the user. It is also kept from filling its JSON with white space.
 */
public final class Witness {
    private final BlockingQueue<Chat> chats = new LinkedBlockingQueue<>();
    private final LanguageModel real;

    /** What the model was asked, and its answer. */
    public record Chat(List<Message> messages, GenerationOptions options, Generation answer, CountDownLatch closed) {
        /** Waits for the answer to be closed, and says whether it was cut short. */
        public boolean wasCancelled() throws InterruptedException {
            return closed.await(1, TimeUnit.MINUTES) && answer.finishReason() == FinishReason.CANCELLED;
        }
    }

    public Witness(LanguageModel real) {
        this.real = real;
    }

    public LanguageModel model() {
        return proxy(LanguageModel.class, (proxy, method, arguments) -> invoke(method, arguments));
    }

    /** Waits for the earliest chat that has not been taken. */
    public Chat next() throws InterruptedException {
        return Objects.requireNonNull(chats.poll(1, TimeUnit.MINUTES), "The model was asked nothing.");
    }

    private Object invoke(Method method, Object[] arguments) throws Throwable {
        if (method.getName().equals("chat")
                && arguments[0] instanceof List<?> messages
                && arguments[arguments.length - 1] instanceof GenerationOptions options) {
            return chat(messages.stream().map(Message.class::cast).toList(), options);
        }
        return forward(real, method, arguments);
    }

    private Generation chat(List<Message> messages, GenerationOptions options) {
        GenerationOptions.Builder steered = options.toBuilder();
        " \t\n".chars().forEach(space -> steered.logitBias(space, -100));
        if (!options.tools().isEmpty()
                && options.toolChoice().equals(ToolChoice.auto())
                && messages.get(messages.size() - 1).role().equals("user")) {
            steered.toolChoice(ToolChoice.required()).parallelToolCalls(false);
        }
        Generation answer = real.chat(messages, steered.build());
        CountDownLatch closed = new CountDownLatch(1);
        chats.add(new Chat(messages, options, answer, closed));
        return proxy(Generation.class, (proxy, method, arguments) -> {
            Object result = forward(answer, method, arguments);
            if (method.getName().equals("close")) {
                closed.countDown();
            }
            return result;
        });
    }

    private static <T> T proxy(Class<T> type, InvocationHandler handler) {
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler));
    }

    private static Object forward(Object target, Method method, Object[] arguments) throws Throwable {
        try {
            return method.invoke(target, arguments);
        } catch (InvocationTargetException e) {
            throw e.getTargetException();
        }
    }
}
