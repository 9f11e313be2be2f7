package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.FinishReason;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Tool;
import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.ToolChoice;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.assertj.core.groups.Tuple;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ToolCallTest {
    private static final String CITY = """
            {"type": "object", "properties": {"city": {"type": "string", "maxLength": 5}}, "required": ["city"]}""";
    private static final Tool WEATHER = new Tool("weather", "Looks outside.", CITY);
    private static final Tool CLOCK = new Tool("time", "", "{\"type\": \"object\", \"properties\": {}}");
    private static final List<Message> QUESTION = List.of(Message.user("Rain?"));

    /** A template whose calls begin with a special token and carry an id, as Mistral's do. */
    private static final String MARKED = """
            {% for t in tools or [] %}{{ t.function.name }};{% endfor %}{% for m in messages %}{{ m.role[0] }}{{ m.name }}:\
            {{ m.content }}{% for c in m.tool_calls %}<s>{{ c.function.name }}#{{ c.id }}{{ c.function.arguments | tojson }}\
            {% endfor %}</s>{% endfor %}{% if add_generation_prompt %}a:{% endif %}""";

    private static GenerationOptions.Builder offering() {
        return GenerationOptions.builder().tools(List.of(WEATHER, CLOCK));
    }

    @Test
    void requiredCallsFitTheirToolsAndLeaveNoText() {
        Set<String> called = new HashSet<>();
        try (LanguageModel model =
                TinyModel.bigram((previous, token) -> 0).withTemplate(MARKED).load()) {
            for (int seed = 0; seed < 12; seed++) {
                GenerationOptions options = offering()
                        .tools(List.of(
                                new Tool("weather", "", "{\"properties\": {\"n\": {\"enum\": [1, \"}\"]}}}"),
                                new Tool("w", "", "{\"properties\": {}}")))
                        .toolChoice(ToolChoice.required())
                        .parallelToolCalls(false)
                        .temperature(1)
                        .seed(seed)
                        .build();
                Generation answer = model.chat(QUESTION, options);
                assertThat(answer).isEmpty();
                assertThat(answer.finishReason()).isEqualTo(FinishReason.TOOL_CALLS);
                assertThat(answer.toolCalls()).hasSize(1).isEqualTo(answer.toolCalls());
                ToolCall call = answer.toolCalls().get(0);
                assertThat(call.id()).matches("[A-Za-z0-9]{9}");
                Schemas.assertValid(
                        options.tools().get(call.name().equals("w") ? 1 : 0).parameters(), call.arguments());
                called.add(call.name());
            }
        }
        assertThat(called).containsExactlyInAnyOrder("weather", "w");
    }

    @Test
    void aConversationKeepsCallsAndResultsThroughASave(@TempDir Path folder) {
        try (LanguageModel model = TinyModel.llama(1).withTemplate(MARKED).load();
                Conversation talk = model.conversation(ConversationOptions.builder()
                        .generation(offering().build())
                        .build());
                Conversation restored =
                        model.conversation(ConversationOptions.builder().build())) {
            ToolCall call = talk.send(
                            "Rain?",
                            offering().toolChoice(ToolChoice.named("time")).build())
                    .toolCalls()
                    .get(0);
            Generation reply = talk.send(
                    List.of(Message.toolResult(call.id(), "noon")),
                    offering().maxTokens(1).build());
            assertThat(model.tokenizer().decode(reply.promptTokens()))
                    .isEqualTo("weather;time;u:Rain?</s>a:<s>time#" + call.id() + "{}</s>ttime:noon</s>a:");
            talk.save(folder.resolve("talk"));
            restored.restore(folder.resolve("talk"));
            assertThat(restored.history())
                    .containsExactly(
                            Message.user("Rain?"),
                            Message.assistant("", List.of(call)),
                            Message.toolResult(call.id(), "noon"),
                            Message.assistant(reply.text()));
        }
    }

    @Test
    void aDroppedTurnTakesItsCallsAndResultsWithIt() {
        ConversationOptions options = ConversationOptions.builder()
                .dropOldestTurns(true)
                .generation(offering()
                        .toolChoice(ToolChoice.named("time"))
                        .maxTokens(60)
                        .build())
                .build();
        try (LanguageModel model = TinyModel.llama(1).withTemplate(MARKED).load();
                Conversation talk = model.conversation(options)) {
            ToolCall call = talk.send("first").toolCalls().get(0);
            talk.send(List.of(Message.toolResult(call.id(), "x".repeat(300)))).finishReason();
            talk.send("y".repeat(200)).finishReason();
            assertThat(talk.history()).extracting(Message::role).containsExactly("user", "assistant");
        }
    }

    @Test
    void aModelThatIsNotToCallIsNotToldOfTools() {
        try (LanguageModel model = TinyModel.saying("No.").withTemplate(MARKED).load()) {
            Generation answer = model.chat(
                    QUESTION, offering().toolChoice(ToolChoice.none()).build());
            assertThat(model.tokenizer().decode(answer.promptTokens())).isEqualTo("u:Rain?</s>a:");
            Generation free = model.chat(QUESTION, offering().build());
            assertThat(free.text()).isEqualTo("No.");
            assertThat(free.finishReason()).isEqualTo(FinishReason.STOP);
        }
    }

    @Test
    void aCallThatTheModelBeginsIsFinishedByTheSchema() {
        // It says "Hm", begins a call, and from then on would rather end its turn than anything else.
        TinyModel caller = TinyModel.bigram((previous, token) -> {
            int wanted =
                    previous == ':' ? 'H' : previous == 'H' ? 'm' : previous == 'm' ? TinyModel.BEGIN : TinyModel.END;
            return token == wanted ? 9 : token == 't' || token == '}' ? 1 : 0;
        });
        try (LanguageModel model = caller.withTemplate(MARKED).load()) {
            Generation answer = model.chat(QUESTION, offering().build());
            assertThat(answer).containsExactly("H", "m");
            assertThat(answer.toolCalls())
                    .extracting(ToolCall::name, ToolCall::arguments)
                    .containsExactly(Tuple.tuple("time", "{}"));
            assertThat(answer.finishReason()).isEqualTo(FinishReason.TOOL_CALLS);

            Generation cut = model.chat(QUESTION, offering().maxTokens(8).build());
            assertThat(cut.text()).isEqualTo("Hm");
            assertThat(cut.toolCalls()).isEmpty();
            assertThat(cut.finishReason()).isEqualTo(FinishReason.LENGTH);
        }
    }

    @Test
    void whatCannotBeHonouredIsRefused() {
        String tags = MARKED.replace("c.function.arguments | tojson", "c.function.arguments.values() | join");
        try (LanguageModel model = TinyModel.llama(1).withTemplate(MARKED).load();
                LanguageModel tagged = TinyModel.llama(1).withTemplate(tags).load()) {
            assertThatThrownBy(() -> model.chat(
                            QUESTION,
                            offering().toolChoice(ToolChoice.named("news")).build()))
                    .hasMessageContaining("names news, which is not among the tools");
            assertThatThrownBy(() -> model.chat(
                            QUESTION,
                            GenerationOptions.builder()
                                    .toolChoice(ToolChoice.required())
                                    .build()))
                    .hasMessageContaining("there are no tools");
            assertThatThrownBy(() -> model.complete("Rain?", offering().build()))
                    .hasMessageContaining("Use chat");
            assertThatThrownBy(() -> model.chat(
                            QUESTION,
                            offering()
                                    .tools(List.of(new Tool("f", "", "{\"not\": {}}")))
                                    .build()))
                    .hasMessageContaining("The schema of the tool f has not at #");
            assertThatThrownBy(() -> model.chat(
                            List.of(Message.toolResult("lost", "")), offering().build()))
                    .hasMessageContaining("the call lost, which no message before it made");
            assertThatThrownBy(() -> tagged.chat(QUESTION, offering().build()))
                    .hasMessageContaining("does not write a call as a name and then JSON arguments");
            assertThatThrownBy(() -> new Tool("two words", "", "{}")).hasMessageContaining("two words");
        }
    }
}
