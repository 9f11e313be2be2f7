package dev.pleat.runtime.internal.tools;

import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.schema.Json;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Rewrites tools, calls and results as plain messages with Hermes's tags, for a template that knows no tools. */
final class HermesTurns {
    private HermesTurns() {}

    /** @param takesSystem whether the template has a system role. If not, the first message lists the tools. */
    static List<Message> of(List<Message> messages, List<Tool> tools, boolean takesSystem) {
        List<Message> plain = new ArrayList<>();
        for (int i = 0; i < messages.size(); i++) {
            Message message = messages.get(i);
            if (message.toolCallId() == null) {
                plain.add(new Message(message.role(), withCalls(message)));
                continue;
            }
            Turns.answered(messages, i);
            // Many templates insist that the user and the assistant take turns.
            String earlier = messages.get(i - 1).toolCallId() == null
                    ? ""
                    : plain.remove(plain.size() - 1).content() + "\n";
            plain.add(Message.user(earlier + "<tool_response>\n" + message.content() + "\n</tool_response>"));
        }
        if (!tools.isEmpty()) {
            String listed = tools.stream().map(Turns::describe).map(Json::write).collect(Collectors.joining("\n"));
            introduce(plain, instructions(listed), takesSystem);
        }
        return plain;
    }

    private static String withCalls(Message message) {
        CallSyntax syntax = CallSyntax.HERMES;
        List<String> parts = new ArrayList<>(message.content().isEmpty() ? List.of() : List.of(message.content()));
        for (ToolCall call : message.toolCalls()) {
            parts.add(
                    syntax.open() + call.name() + syntax.middle() + Json.write(Turns.arguments(call)) + syntax.close());
        }
        return String.join("\n", parts);
    }

    private static void introduce(List<Message> messages, String instructions, boolean takesSystem) {
        Message first = messages.get(0);
        if (first.role().equals("system")) {
            messages.set(0, Message.system(first.content() + "\n\n" + instructions));
        } else if (takesSystem) {
            messages.add(0, Message.system(instructions));
        } else {
            messages.set(0, new Message(first.role(), instructions + "\n\n" + first.content()));
        }
    }

    private static String instructions(String tools) {
        return String.format("""
                You can call these functions:
                <tools>
                %s
                </tools>

                To call one, answer in this form, and its result will come back inside <tool_response> tags:
                <tool_call>
                {"name": "the function's name", "arguments": {its arguments as JSON}}
                </tool_call>""", tools);
    }
}
