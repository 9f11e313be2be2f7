package dev.pleat.langchain4j;

import dev.langchain4j.agent.tool.ToolExecutionRequest;
import dev.langchain4j.agent.tool.ToolSpecification;
import dev.langchain4j.data.message.AiMessage;
import dev.langchain4j.data.message.ChatMessage;
import dev.langchain4j.data.message.Content;
import dev.langchain4j.data.message.SystemMessage;
import dev.langchain4j.data.message.TextContent;
import dev.langchain4j.data.message.ToolExecutionResultMessage;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.chat.request.ChatRequestParameters;
import dev.langchain4j.model.chat.request.DefaultChatRequestParameters;
import dev.langchain4j.model.chat.request.ResponseFormat;
import dev.langchain4j.model.chat.request.ResponseFormatType;
import dev.langchain4j.model.chat.request.json.JsonSchema;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.ToolChoice;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Puts LangChain4j's messages and parameters in Pleat's terms, and refuses those that have none. */
final class Requests {
    private static final String NO_PARAMETERS =
            "{\"type\":\"object\",\"properties\":{},\"additionalProperties\":false}";

    private Requests() {}

    static void requireModel(@Nullable String asked, String loaded) {
        if (asked != null && !asked.equals(loaded)) {
            throw new UnsupportedFeatureException(
                    "The request names the model " + asked + ", but this is " + loaded + ". Leave modelName unset.");
        }
    }

    static GenerationOptions options(ChatRequestParameters parameters, GenerationOptions defaults) {
        if (parameters.getClass() != DefaultChatRequestParameters.class) {
            throw new UnsupportedFeatureException(
                    "Pleat cannot honour "
                            + parameters.getClass().getName()
                            + ". Use ChatRequestParameters.builder(), and give anything else to the model's builder as options.");
        }
        GenerationOptions.Builder options = defaults.toBuilder();
        Optional.ofNullable(parameters.maxOutputTokens()).ifPresent(options::maxTokens);
        Optional.ofNullable(parameters.temperature()).ifPresent(options::temperature);
        Optional.ofNullable(parameters.topK()).ifPresent(options::topK);
        Optional.ofNullable(parameters.topP()).ifPresent(options::topP);
        Optional.ofNullable(parameters.presencePenalty()).ifPresent(options::presencePenalty);
        Optional.ofNullable(parameters.frequencyPenalty()).ifPresent(options::frequencyPenalty);
        Optional.ofNullable(parameters.responseFormat()).map(Requests::format).ifPresent(options::format);
        parameters.stopSequences().forEach(options::stop);
        if (!parameters.toolSpecifications().isEmpty()) {
            options.tools(
                    parameters.toolSpecifications().stream().map(Requests::tool).toList());
        }
        if (parameters.toolChoice() != null) {
            options.toolChoice(
                    switch (parameters.toolChoice()) {
                        case AUTO -> ToolChoice.auto();
                        case REQUIRED -> ToolChoice.required();
                        case NONE -> ToolChoice.none();
                    });
        }
        return options.build();
    }

    private static OutputFormat format(ResponseFormat format) {
        if (format.type() == ResponseFormatType.TEXT) {
            return OutputFormat.text();
        }
        JsonSchema schema = format.jsonSchema();
        return schema == null || schema.rootElement() == null
                ? OutputFormat.json()
                : OutputFormat.jsonSchema(Schemas.toJson(schema.rootElement()).toString());
    }

    private static Tool tool(ToolSpecification tool) {
        return new Tool(
                tool.name(),
                Objects.requireNonNullElse(tool.description(), ""),
                tool.parameters() == null
                        ? NO_PARAMETERS
                        : Schemas.toJson(tool.parameters()).toString());
    }

    static Message message(ChatMessage message) {
        if (message instanceof SystemMessage system) {
            return Message.system(system.text());
        } else if (message instanceof UserMessage user) {
            if (user.name() != null) {
                throw new UnsupportedFeatureException(
                        "Pleat cannot tell the model a user's name. Put it in the message's text.");
            }
            return Message.user(text(user.contents()));
        } else if (message instanceof AiMessage assistant) {
            return Message.assistant(
                    Objects.requireNonNullElse(assistant.text(), ""),
                    assistant.toolExecutionRequests().stream()
                            .map(Requests::call)
                            .toList());
        } else if (message instanceof ToolExecutionResultMessage result) {
            return Message.toolResult(callId(result.id(), result.toolName()), text(result.contents()));
        }
        throw new UnsupportedFeatureException("Pleat cannot read a message of type " + message.type() + ".");
    }

    private static ToolCall call(ToolExecutionRequest call) {
        String arguments = call.arguments();
        return new ToolCall(
                callId(call.id(), call.name()),
                call.name(),
                arguments == null || arguments.isBlank() ? "{}" : arguments);
    }

    /** A history from another provider may match calls to results by name alone. */
    private static String callId(@Nullable String id, String tool) {
        return Objects.requireNonNullElse(id, tool);
    }

    private static String text(List<Content> contents) {
        StringJoiner joined = new StringJoiner("\n");
        for (Content content : contents) {
            if (!(content instanceof TextContent text)) {
                throw new UnsupportedFeatureException(
                        "Pleat reads only text, and a message has content of type " + content.type() + ".");
            }
            joined.add(text.text());
        }
        return joined.toString();
    }
}
