package dev.pleat.langchain4j;

import dev.langchain4j.model.chat.Capability;
import dev.langchain4j.model.chat.StreamingChatModel;
import dev.langchain4j.model.chat.listener.ChatModelListener;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.request.ChatRequestParameters;
import dev.langchain4j.model.chat.response.ChatModelStreamingEvent;
import dev.langchain4j.model.chat.response.CompleteResponse;
import dev.langchain4j.model.chat.response.CompleteToolCall;
import dev.langchain4j.model.chat.response.PartialResponse;
import dev.langchain4j.model.chat.response.PartialResponseContext;
import dev.langchain4j.model.chat.response.StreamingChatResponseHandler;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Flow;

/** A chat model's answers for a handler or a subscriber. */
final class StreamingModel implements StreamingChatModel {
    private final PleatChatModel model;

    StreamingModel(PleatChatModel model) {
        this.model = model;
    }

    @Override
    public void doChat(ChatRequest request, StreamingChatResponseHandler handler) {
        AnswerStream stream = new AnswerStream(model, request);
        PartialResponseContext context = new PartialResponseContext(stream);
        Background.run(() -> stream.deliver(event -> handle(event, context, handler), handler::onError));
    }

    @Override
    public Flow.Publisher<ChatModelStreamingEvent> doChat(ChatRequest request) {
        return subscriber -> new AnswerSubscription(new AnswerStream(model, request), subscriber).start();
    }

    private static void handle(
            ChatModelStreamingEvent event, PartialResponseContext context, StreamingChatResponseHandler handler) {
        if (event instanceof PartialResponse piece) {
            handler.onPartialResponse(piece, context);
        } else if (event instanceof CompleteToolCall call) {
            handler.onCompleteToolCall(call);
        } else {
            handler.onCompleteResponse(((CompleteResponse) event).chatResponse());
        }
    }

    @Override
    public ChatRequestParameters defaultRequestParameters() {
        return model.defaultRequestParameters();
    }

    @Override
    public List<ChatModelListener> listeners() {
        return model.listeners();
    }

    @Override
    public Set<Capability> supportedCapabilities() {
        return model.supportedCapabilities();
    }
}
