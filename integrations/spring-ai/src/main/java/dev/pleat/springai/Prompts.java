package dev.pleat.springai;

import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.ai.chat.messages.AssistantMessage;
import org.springframework.ai.chat.messages.ToolResponseMessage;
import org.springframework.ai.chat.prompt.Prompt;
import org.springframework.ai.content.MediaContent;
import org.springframework.ai.tool.ToolCallback;

/** Puts Spring AI's messages and options in Pleat's terms, and refuses those that have none. */
final class Prompts {
    private Prompts() {}

    static void requireModel(@Nullable String asked, String loaded) {
        if (asked != null && !asked.equals(loaded)) {
            throw new IllegalArgumentException(
                    "The options name the model " + asked + ", but this is " + loaded + ". Leave model unset.");
        }
    }

    static GenerationOptions options(PleatChatOptions asked) {
        GenerationOptions.Builder options = asked.own().toBuilder();
        Optional.ofNullable(asked.getMaxTokens()).ifPresent(options::maxTokens);
        Optional.ofNullable(asked.getTemperature()).ifPresent(options::temperature);
        Optional.ofNullable(asked.getTopK()).ifPresent(options::topK);
        Optional.ofNullable(asked.getTopP()).ifPresent(options::topP);
        Optional.ofNullable(asked.getPresencePenalty()).ifPresent(options::presencePenalty);
        Optional.ofNullable(asked.getFrequencyPenalty()).ifPresent(options::frequencyPenalty);
        Optional.ofNullable(asked.getOutputSchema())
                .map(OutputFormat::jsonSchema)
                .ifPresent(options::format);
        Optional.ofNullable(asked.getStopSequences()).ifPresent(stops -> stops.forEach(options::stop));
        Optional.ofNullable(asked.getToolCallbacks())
                .filter(callbacks -> !callbacks.isEmpty())
                .ifPresent(callbacks -> options.tools(tools(callbacks)));
        return options.build();
    }

    private static List<Tool> tools(List<ToolCallback> callbacks) {
        return callbacks.stream()
                .map(ToolCallback::getToolDefinition)
                .map(tool -> new Tool(tool.name(), tool.description(), tool.inputSchema()))
                .toList();
    }

    static List<Message> messages(Prompt prompt) {
        return prompt.getInstructions().stream().flatMap(Prompts::turns).toList();
    }

    private static Stream<Message> turns(org.springframework.ai.chat.messages.Message message) {
        if (message instanceof MediaContent content && !content.getMedia().isEmpty()) {
            throw new IllegalArgumentException("Pleat reads only text, and a message has media of type "
                    + content.getMedia().get(0).getMimeType() + ".");
        }
        String text = Objects.requireNonNullElse(message.getText(), "");
        if (message instanceof ToolResponseMessage results) {
            return results.getResponses().stream()
                    .map(result -> Message.toolResult(result.id(), result.responseData()));
        } else if (message instanceof AssistantMessage assistant) {
            return Stream.of(Message.assistant(
                    text, assistant.getToolCalls().stream().map(Prompts::call).toList()));
        }
        return Stream.of(new Message(message.getMessageType().getValue(), text));
    }

    private static ToolCall call(AssistantMessage.ToolCall call) {
        return new ToolCall(call.id(), call.name(), call.arguments().isBlank() ? "{}" : call.arguments());
    }
}
