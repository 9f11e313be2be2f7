package dev.pleat.springai;

import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import org.springframework.ai.chat.messages.AssistantMessage;
import org.springframework.ai.chat.metadata.ChatGenerationMetadata;
import org.springframework.ai.chat.metadata.ChatResponseMetadata;
import org.springframework.ai.chat.metadata.DefaultUsage;
import org.springframework.ai.chat.model.ChatResponse;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** One answer, as Spring AI's responses. */
final class Reply {
    private final String id = UUID.randomUUID().toString();
    private final String modelName;
    private final Generation answer;

    Reply(String modelName, Generation answer) {
        this.modelName = modelName;
        this.answer = answer;
    }

    ChatResponse whole() {
        return last(answer.text());
    }

    /** A response for each piece, and then one with no text, which has the tool calls, the finish reason and the usage. */
    Flux<ChatResponse> pieces() {
        return Flux.fromIterable(answer)
                .map(piece -> response(new AssistantMessage(piece), ChatGenerationMetadata.NULL, metadata()))
                .concatWith(Mono.fromSupplier(() -> last("")));
    }

    private ChatResponse last(String text) {
        FinishReason reason = answer.finishReason();
        if (reason == FinishReason.CANCELLED) {
            throw new CancellationException("The answer was interrupted.");
        }
        List<AssistantMessage.ToolCall> calls = answer.toolCalls().stream()
                .map(call -> new AssistantMessage.ToolCall(call.id(), "function", call.name(), call.arguments()))
                .toList();
        return response(
                AssistantMessage.builder().content(text).toolCalls(calls).build(),
                ChatGenerationMetadata.builder().finishReason(reason.name()).build(),
                metadata().usage(new DefaultUsage(answer.promptTokens().length, answer.tokens().length)));
    }

    private ChatResponseMetadata.Builder metadata() {
        return ChatResponseMetadata.builder().id(id).model(modelName);
    }

    private static ChatResponse response(
            AssistantMessage message, ChatGenerationMetadata ending, ChatResponseMetadata.Builder metadata) {
        return new ChatResponse(
                List.of(new org.springframework.ai.chat.model.Generation(message, ending)), metadata.build());
    }
}
