package dev.pleat.runtime.internal.tools;

import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.schema.Json;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Messages and tools in the shape that transformers gives to a chat template. */
public final class Turns {
    private Turns() {}

    /**
     * Lays messages out as a template reads them.
     *
     * @param argumentsAsText whether a call's arguments stay JSON text, as a few templates need
     */
    public static List<Map<String, Object>> of(List<Message> messages, boolean argumentsAsText) {
        List<Map<String, Object>> turns = new ArrayList<>();
        for (Message message : messages) {
            Map<String, Object> turn = fields("role", message.role(), "content", message.content());
            List<Object> calls = new ArrayList<>();
            for (ToolCall call : message.toolCalls()) {
                Object arguments = argumentsAsText ? Json.write(arguments(call)) : Json.plain(arguments(call));
                Object function = fields("name", call.name(), "arguments", arguments);
                calls.add(fields("id", call.id(), "type", "function", "function", function));
            }
            if (!calls.isEmpty()) {
                turn.put("tool_calls", calls);
            }
            String id = message.toolCallId();
            if (id != null) {
                turn.putAll(fields(
                        "tool_call_id",
                        id,
                        "name",
                        answered(messages, turns.size()).name()));
            }
            turns.add(turn);
        }
        return turns;
    }

    static Map<String, ?> withTools(Map<String, ?> variables, List<Tool> tools) {
        Map<String, Object> all = new LinkedHashMap<>(variables);
        if (!tools.isEmpty()) {
            all.put(
                    "tools",
                    tools.stream().map(tool -> Json.plain(describe(tool))).collect(Collectors.toList()));
        }
        return all;
    }

    static JsonObject describe(Tool tool) {
        JsonObject function = new JsonObject();
        function.addProperty("name", tool.name());
        function.addProperty("description", tool.description());
        function.add("parameters", Json.read(tool.parameters(), "The schema of the tool " + tool.name()));
        JsonObject description = new JsonObject();
        description.addProperty("type", "function");
        description.add("function", function);
        return description;
    }

    static JsonObject arguments(ToolCall call) {
        String subject = "The text of the arguments of the call " + call.id();
        if (!(Json.read(call.arguments(), subject) instanceof JsonObject object)) {
            throw new PleatException(subject + " is not a JSON object. Write {} for none.");
        }
        return object;
    }

    /** The latest call before a tool's result that has its id. */
    static ToolCall answered(List<Message> messages, int result) {
        String id = messages.get(result).toolCallId();
        for (int i = result - 1; i >= 0; i--) {
            for (ToolCall call : messages.get(i).toolCalls()) {
                if (call.id().equals(id)) {
                    return call;
                }
            }
        }
        throw new PleatException("A tool's result answers the call " + id + ", which no message before it made. "
                + "Put the assistant's message with that call first.");
    }

    private static Map<String, Object> fields(Object... namesAndValues) {
        Map<String, Object> fields = new LinkedHashMap<>();
        for (int i = 0; i < namesAndValues.length; i += 2) {
            fields.put((String) namesAndValues[i], namesAndValues[i + 1]);
        }
        return fields;
    }
}
