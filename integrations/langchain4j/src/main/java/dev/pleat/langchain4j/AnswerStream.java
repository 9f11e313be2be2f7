package dev.pleat.langchain4j;

import dev.langchain4j.agent.tool.ToolExecutionRequest;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.response.ChatModelStreamingEvent;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.chat.response.CompleteResponse;
import dev.langchain4j.model.chat.response.CompleteToolCall;
import dev.langchain4j.model.chat.response.PartialResponse;
import dev.langchain4j.model.chat.response.StreamingHandle;
import dev.pleat.runtime.Generation;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One streamed answer, as LangChain4j's events. Any thread may cancel it, and after that nothing more is delivered. */
final class AnswerStream implements StreamingHandle {
    private final PleatChatModel model;
    private final ChatRequest request;
    private volatile @Nullable Generation running;
    private volatile boolean cancelled;

    AnswerStream(PleatChatModel model, ChatRequest request) {
        this.model = model;
        this.request = request;
    }

    /** Computes the answer on this thread. A failure, even of {@code events}, ends it and goes to {@code failures}. */
    void deliver(Consumer<ChatModelStreamingEvent> events, Consumer<Throwable> failures) {
        Consumer<ChatModelStreamingEvent> wanted = event -> {
            if (!cancelled) {
                events.accept(event);
            }
        };
        try (Generation answer = model.start(request)) {
            running = answer;
            if (cancelled) {
                return;
            }
            answer.forEach(piece -> wanted.accept(new PartialResponse(piece)));
            ChatResponse response = model.finish(answer);
            List<ToolExecutionRequest> calls = response.aiMessage().toolExecutionRequests();
            for (int i = 0; i < calls.size(); i++) {
                wanted.accept(new CompleteToolCall(i, calls.get(i)));
            }
            wanted.accept(new CompleteResponse(response));
        } catch (RuntimeException | Error e) {
            if (!cancelled) {
                failures.accept(e);
            }
        }
    }

    @Override
    public void cancel() {
        cancelled = true;
        Generation answer = running;
        if (answer != null) {
            answer.cancel();
        }
    }

    @Override
    public boolean isCancelled() {
        return cancelled;
    }
}
