package dev.pleat.runtime.internal.template;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.tools.CallSyntax;
import dev.pleat.runtime.internal.tools.Dialect;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Published templates, given tools through the API's own types. The hashes are of what transformers rendered. */
class ToolTemplatesTest {
    private static final Map<String, String> TOKENS = Map.of("bos_token", "<s>", "eos_token", "</s>");
    private static final String ID = String.valueOf(CallSyntax.ID).repeat(9);
    private static final List<Message> HISTORY = List.of(
            Message.user("Weather in Zürich?"),
            Message.assistant(
                    "", List.of(new ToolCall("call00001", "get_weather", "{\"city\":\"Zürich\",\"days\":2}"))),
            Message.toolResult("call00001", "{\"celsius\": 21}"),
            Message.assistant("It is 21 °C."),
            Message.user("Thanks"));

    private static Dialect dialect(String name) throws IOException {
        return new Dialect(
                ChatTemplate.parse(name, ModelTemplatesTest.source(name)), TOKENS, List.of("</s>", "<|eom_id|>"));
    }

    private static List<Tool> tools() {
        List<Tool> tools = new ArrayList<>();
        for (JsonElement entry : new Gson()
                .toJsonTree(Reference.CONVERSATIONS.get("tool call").variables().get("tools"))
                .getAsJsonArray()) {
            JsonObject function = entry.getAsJsonObject().getAsJsonObject("function");
            tools.add(new Tool(
                    function.get("name").getAsString(),
                    function.get("description").getAsString(),
                    function.get("parameters").toString()));
        }
        return tools;
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Qwen-Qwen2.5-7B-Instruct",
                "Qwen-Qwen3-0.6B",
                "Qwen3-Coder",
                "NousResearch-Hermes-3-Llama-3.1-8B-tool_use",
                "meta-llama-Llama-3.1-8B-Instruct",
                "mistralai-Mistral-Nemo-Instruct-2407",
                "unsloth-mistral-Devstral-Small-2507",
                "ibm-granite-granite-4.0"
            })
    void toolsCallsAndResultsRenderAsInTransformers(String name) throws Exception {
        int index = List.copyOf(Reference.CONVERSATIONS.keySet()).indexOf("tool call");
        String prompt = dialect(name + ".jinja").prompt(HISTORY, tools(), TOKENS);
        assertThat("text:" + ModelTemplatesTest.digest(prompt))
                .as(prompt)
                .isEqualTo(ModelTemplatesTest.RECORDED
                        .get(name + ".jinja")
                        .outcomes()
                        .get(index));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Qwen-Qwen2.5-7B-Instruct",
                "Qwen-Qwen3-0.6B",
                "Qwen-QwQ-32B",
                "NousResearch-Hermes-3-Llama-3.1-8B-tool_use",
                "ibm-granite-granite-4.0"
            })
    void hermesTagsAreFound(String name) throws IOException {
        Dialect dialect = dialect(name + ".jinja");
        String open = "<tool_call>\n{\"name\": \"";
        assertThat(dialect.knowsTools()).isTrue();
        assertThat(dialect.syntax())
                .isEqualTo(new CallSyntax(open, "\", \"arguments\": ", "}\n</tool_call>", "}\n</tool_call>\n" + open));
    }

    @Test
    void otherSyntaxesAreFound() throws IOException {
        assertThat(dialect("meta-llama-Llama-3.2-3B-Instruct.jinja").syntax())
                .isEqualTo(new CallSyntax("{\"name\": \"", "\", \"parameters\": ", "}", null));
        assertThat(dialect("mistralai-Mistral-Nemo-Instruct-2407.jinja").syntax())
                .isEqualTo(new CallSyntax(
                        "[TOOL_CALLS][{\"name\": \"",
                        "\", \"arguments\": ",
                        ", \"id\": \"" + ID + "\"}]",
                        ", \"id\": \"" + ID + "\"}, {\"name\": \""));
        assertThat(dialect("Mistral-Small-3.2-24B-Instruct-2506.jinja").syntax())
                .isEqualTo(new CallSyntax("[TOOL_CALLS]", "[CALL_ID]" + ID + "[ARGS]", "", "[TOOL_CALLS]"));
        assertThat(dialect("meetkai-functionary-medium-v3.1.jinja").syntax())
                .isEqualTo(new CallSyntax("<function=", ">", "</function>", "</function><function="));
        assertThat(dialect("Qwen3-Coder.jinja").syntax())
                .as("its arguments are tags")
                .isNull();
    }

    @Test
    void aTemplateThatKnowsNoToolsIsGivenThemAsMessages() throws IOException {
        List<Message> messages = List.of(
                Message.user("Time?"),
                Message.assistant(
                        "Wait.", List.of(new ToolCall("a", "now", "{\"z\":1}"), new ToolCall("b", "now", "{}"))),
                Message.toolResult("a", "1"),
                Message.toolResult("b", "2"));
        List<Tool> tools = List.of(new Tool("now", "Tells it.", "{}"));
        assertThat(dialect("SmolLM2").prompt(messages, tools, TOKENS))
                .startsWith("""
                        <|im_start|>system
                        You can call these functions:
                        <tools>
                        {"type": "function", "function": {"name": "now", "description": "Tells it.", "parameters": {}}}
                        </tools>
                        """)
                .endsWith("""
                        <|im_start|>assistant
                        Wait.
                        <tool_call>
                        {"name": "now", "arguments": {"z": 1}}
                        </tool_call>
                        <tool_call>
                        {"name": "now", "arguments": {}}
                        </tool_call><|im_end|>
                        <|im_start|>user
                        <tool_response>
                        1
                        </tool_response>
                        <tool_response>
                        2
                        </tool_response><|im_end|>
                        <|im_start|>assistant
                        """);
        assertThat(dialect("google-gemma-2-2b-it.jinja").prompt(messages, tools, TOKENS))
                .as("it has no system role")
                .startsWith("<s><start_of_turn>user\nYou can call these functions:")
                .contains("</tool_call>\n\nTime?<end_of_turn>");
    }
}
