package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class StructureFlagsTest extends CommandFixture {
    private static final String LETTERS = "{\"type\": \"string\", \"pattern\": \"^a[a-z]{2}$\"}";
    private static final String TOOLS = """
            [{"type": "function", "function": {"name": "f", "strict": true,
              "parameters": {"properties": {"n": {"const": 7}}, "required": ["n"]}}},
             {"type": "function", "function": {"name": "g"}}]""";
    private static final String TEMPLATE = """
            {% for t in tools or [] %}{{ t.function.name }}{% endfor %}{% for m in messages %}{{ m.content }};\
            {% for c in m.tool_calls %}<call>{{ c.function.name }}{{ c.function.arguments | tojson }}{% endfor %}{% endfor %}""";

    @Test
    void aSchemaComesFromAFileTheArgumentOrStandardInput() throws IOException {
        assertThat(List.of(
                        Outcome.pleat("run", model, "Hi", "--json-schema", file("schema.json", "\uFEFF" + LETTERS)),
                        Outcome.pleat("run", model, "Hi", "--raw", "--json-schema", LETTERS),
                        Outcome.piping(LETTERS, "run", model, "Hi", "--json-schema", "-")))
                .allSatisfy(run -> assertThat(JsonParser.parseString(run.text()).getAsString())
                        .matches("a[a-z]{2}"));
    }

    @Test
    void unfinishedJsonIsReported() {
        Outcome run = Outcome.pleat("run", model, "Hi", "--json-object", "--max-tokens", "1", "--json");
        assertThat(run.string("text")).isEqualTo("{");
        assertThat(run.string("finishReason")).isEqualTo("length");
        assertThat(run.errors()).contains("hit the length limit");
    }

    @Test
    void callsArePrintedALineEachOrAsPartOfTheResult() throws IOException {
        List<String> arguments = new ArrayList<>(List.of("run", model, "Hi", "--tools", file("tools.json", TOOLS)));
        arguments.addAll(List.of("--tool-choice", "f", "--chat-template", file("template", TEMPLATE)));
        assertThat(Outcome.pleat(arguments.toArray(String[]::new)).text())
                .isEqualTo("{\"name\": \"f\", \"arguments\": {\"n\": 7}}\n");
        arguments.add("--json");
        Outcome run = Outcome.pleat(arguments.toArray(String[]::new));
        assertThat(run.string("finishReason")).isEqualTo("tool_calls");
        assertThat(run.string("text")).isEmpty();
        assertThat(run.json()
                        .getAsJsonArray("toolCalls")
                        .get(0)
                        .getAsJsonObject()
                        .get("name")
                        .getAsString())
                .isEqualTo("f");
    }

    @Test
    void badSchemasToolsAndCombinationsAreNamed() throws IOException {
        Outcome.pleat("run", model, "Hi", "--json-schema", file("cut.json", "{\"type\""))
                .failedWith(1, "cut.json is not valid JSON");
        Outcome.pleat("run", model, "Hi", "--json-schema", "{\"not\": {}}").failedWith(1, "has not at #");
        Outcome.pleat("run", model, "Hi", "--tools", "[{\"name\": \"f\"}]").failedWith(1, "Tool 1 must have the form");
        Outcome.pleat("run", model, "Hi", "--tools", TOOLS.replace("\"g\"", "\"f\""))
                .failedWith(1, "a name of its own");
        Outcome.pleat("run", model, "Hi", "--tools", TOOLS.replace("strict", "params"))
                .failedWith(1, "unknown field params");
        Outcome.pleat("run", model, "Hi", "--json-object", "--json-schema", LETTERS)
                .failedWith(2, "not both");
        Outcome.pleat("run", model, "Hi", "--tool-choice", "required").failedWith(2, "needs --tools");
        Outcome.pleat("run", model, "Hi", "--raw", "--tools", TOOLS).failedWith(2, "--raw");
        Outcome.pleat("run", model, "-", "--tools", "-").failedWith(2, "standard input");
    }
}
