package dev.pleat.server.internal.openai;

import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Reads a chat's history. */
final class Messages {
    private Messages() {}

    static List<Message> read(Value value) {
        List<Message> messages = new ArrayList<>();
        value.items().forEach(item -> item.blame(() -> messages.add(message(item.fields()))));
        value.require(!messages.isEmpty(), "cannot be empty");
        return messages;
    }

    private static Message message(Fields fields) {
        Message message = switch (fields.required("role").word("system", "developer", "user", "assistant", "tool")) {
            case "user" -> Message.user(content(fields.required("content")));
            case "assistant" -> assistant(fields);
            case "tool" ->
                Message.toolResult(fields.required("tool_call_id").text(), content(fields.required("content")));
            default -> Message.system(content(fields.required("content")));
        };
        fields.labels("name");
        fields.refuseOthers();
        return message;
    }

    /** Clients send a reply back as they hold it, with what they worked out from it. */
    private static Message assistant(Fields fields) {
        fields.labels("annotations", "parsed");
        String content = fields.get("content").map(Messages::content).orElse("")
                + fields.text("refusal").orElse("");
        List<Value> calls = fields.get("tool_calls").map(Value::items).orElse(List.of());
        return Message.assistant(
                content, calls.stream().map(call -> call(call.fields())).toList());
    }

    private static ToolCall call(Fields call) {
        call.only("type", "\"function\"");
        Fields function = call.required("function").fields();
        String arguments = function.required("arguments").text();
        return new ToolCall(
                call.required("id").text(), function.required("name").text(), arguments.isBlank() ? "{}" : arguments);
    }

    private static String content(Value value) {
        if (value.isText()) {
            return value.text();
        }
        value.require(value.json().isJsonArray(), "must be a string or an array of parts");
        return value.items().stream().map(part -> text(part.fields())).collect(Collectors.joining("\n"));
    }

    private static String text(Fields part) {
        part.required("type").word("text");
        String text = part.required("text").text();
        part.refuseOthers();
        return text;
    }
}
