package dev.pleat.cli.internal.commands;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.OutputFormat;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolChoice;
import dev.pleat.runtime.internal.schema.Json;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import picocli.CommandLine.Option;

/** The flags that hold an answer to JSON or offer it tools. */
final class StructureFlags {
    @Option(
            names = "--json-schema",
            order = 30,
            paramLabel = "FILE",
            description = "Write only JSON that is valid under this schema: a file, or the schema itself.")
    Optional<String> schema = Optional.empty();

    @Option(names = "--json-object", order = 31, description = "Write only a JSON object, of any shape.")
    boolean anyObject;

    @Option(
            names = "--tools",
            order = 32,
            paramLabel = "FILE",
            description = "Offer these tools, listed as for OpenAI's API, and print the calls that the model makes.")
    Optional<String> tools = Optional.empty();

    @Option(
            names = "--tool-choice",
            order = 33,
            paramLabel = "CHOICE",
            description = "auto, none, required, or the name of the tool to call. Default: auto.")
    Optional<String> choice = Optional.empty();

    GenerationOptions addTo(GenerationOptions options, Console console) {
        GenerationOptions.Builder builder = options.toBuilder();
        if (anyObject) {
            builder.format(OutputFormat.json());
        }
        schema.ifPresent(given -> builder.format(
                OutputFormat.jsonSchema(read(given, "The schema", console).toString())));
        tools.ifPresent(given -> {
            try {
                builder.tools(tools(read(given, "The list of tools", console)));
            } catch (IllegalArgumentException e) {
                throw new PleatException(String.valueOf(e.getMessage()), e);
            }
        });
        choice.ifPresent(name -> builder.toolChoice(
                switch (name) {
                    case "auto" -> ToolChoice.auto();
                    case "none" -> ToolChoice.none();
                    case "required" -> ToolChoice.required();
                    default -> ToolChoice.named(name);
                }));
        return builder.build();
    }

    private static JsonElement read(String given, String what, Console console) {
        if (given.stripLeading().startsWith("{") || given.stripLeading().startsWith("[")) {
            return Json.read(TextInput.argument(given, what, console), what);
        }
        String name = given.equals(TextInput.STANDARD_INPUT) ? "standard input" : given;
        return Json.read(TextInput.readWithoutMark(given, console), what + " in " + name);
    }

    private static List<Tool> tools(JsonElement json) {
        if (!(json instanceof JsonArray array) || array.isEmpty()) {
            throw new PleatException(
                    "The tools must be a JSON array of at least one {\"type\": \"function\", \"function\": {…}}.");
        }
        List<Tool> tools = new ArrayList<>();
        for (JsonElement entry : array) {
            String place = "Tool " + (tools.size() + 1);
            if (!(entry instanceof JsonObject tool
                    && new JsonPrimitive("function").equals(tool.get("type"))
                    && tool.get("function") instanceof JsonObject function)) {
                throw new PleatException(place + " must have the form {\"type\": \"function\", \"function\": {…}}.");
            }
            tools.add(tool(function, place));
        }
        return tools;
    }

    private static Tool tool(JsonObject function, String place) {
        for (String key : function.keySet()) {
            if (!List.of("name", "description", "parameters", "strict").contains(key)) {
                throw new PleatException(
                        place + " has the unknown field " + key + ". Give it a name, a description and parameters.");
            }
        }
        return new Tool(
                text(function, "name", place),
                isGiven(function, "description") ? text(function, "description", place) : "",
                isGiven(function, "parameters")
                        ? function.get("parameters").toString()
                        : "{\"type\": \"object\", \"properties\": {}}");
    }

    private static boolean isGiven(JsonObject function, String key) {
        return function.has(key) && !function.get(key).isJsonNull();
    }

    private static String text(JsonObject function, String key, String place) {
        if (!(function.get(key) instanceof JsonPrimitive value && value.isString())) {
            throw new PleatException(place + " needs a string as its " + key + ".");
        }
        return value.getAsString();
    }
}
