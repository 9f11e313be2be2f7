package dev.pleat.server.internal.openai;

import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolChoice;

/** Reads the tools that a chat may call, and the form that its answer must have. Both are enforced, strict or not. */
final class Constraints {
    private static final String NO_PARAMETERS =
            "{\"type\":\"object\",\"properties\":{},\"additionalProperties\":false}";

    private Constraints() {}

    static void read(Fields request, GenerationOptions.Builder options) {
        request.get("response_format").ifPresent(value -> value.blame(() -> options.format(format(value.fields()))));
        request.get("tools")
                .ifPresent(value -> value.blame(() -> options.tools(
                        value.items().stream().map(Constraints::tool).toList())));
        request.get("tool_choice").ifPresent(value -> options.toolChoice(choice(value)));
        request.get("parallel_tool_calls").ifPresent(value -> options.parallelToolCalls(value.truth()));
    }

    private static OutputFormat format(Fields fields) {
        OutputFormat format = switch (fields.required("type").word("text", "json_object", "json_schema")) {
            case "text" -> OutputFormat.text();
            case "json_object" -> OutputFormat.json();
            default -> schema(fields.required("json_schema").fields());
        };
        fields.refuseOthers();
        return format;
    }

    private static OutputFormat schema(Fields fields) {
        fields.labels("name", "description", "strict");
        String schema = fields.required("schema").source();
        fields.refuseOthers();
        return OutputFormat.jsonSchema(schema);
    }

    private static Tool tool(Value value) {
        Fields function = function(value);
        function.labels("strict");
        Tool tool = new Tool(
                function.required("name").text(),
                function.text("description").orElse(""),
                function.get("parameters")
                        .map(Value::source)
                        .filter(schema -> !schema.equals("{}")) // how clients write a function that takes nothing
                        .orElse(NO_PARAMETERS));
        function.refuseOthers();
        return tool;
    }

    private static ToolChoice choice(Value value) {
        if (!value.isText()) {
            return ToolChoice.named(function(value).required("name").text());
        }
        return switch (value.word("auto", "none", "required")) {
            case "auto" -> ToolChoice.auto();
            case "none" -> ToolChoice.none();
            default -> ToolChoice.required();
        };
    }

    private static Fields function(Value value) {
        Fields fields = value.fields();
        fields.required("type").word("function");
        Fields function = fields.required("function").fields();
        fields.refuseOthers();
        return function;
    }
}
