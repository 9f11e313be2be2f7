package dev.pleat.langchain4j;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.google.gson.JsonParser;
import dev.langchain4j.data.message.AiMessage;
import dev.langchain4j.data.message.ImageContent;
import dev.langchain4j.data.message.SystemMessage;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.exception.InvalidRequestException;
import dev.langchain4j.exception.UnsupportedFeatureException;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.request.ChatRequestParameters;
import dev.langchain4j.model.chat.request.DefaultChatRequestParameters;
import dev.langchain4j.model.chat.request.json.JsonAnyOfSchema;
import dev.langchain4j.model.chat.request.json.JsonArraySchema;
import dev.langchain4j.model.chat.request.json.JsonIntegerSchema;
import dev.langchain4j.model.chat.request.json.JsonNullSchema;
import dev.langchain4j.model.chat.request.json.JsonObjectSchema;
import dev.langchain4j.model.chat.request.json.JsonRawSchema;
import dev.langchain4j.model.chat.request.json.JsonReferenceSchema;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.output.FinishReason;
import dev.langchain4j.service.AiServices;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import dev.pleat.testing.Witness;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class ChatTest extends Fixture {
    record Crossing(@JsonProperty(required = true) Port from, boolean cars) {}

    interface Clerk {
        String answer(String question);

        Crossing crossing(String question);
    }

    @Test
    void answersAsTheModelDoes() {
        ChatResponse response = limitedTo(12)
                .chat(
                        SystemMessage.from("Be brief."),
                        UserMessage.from("a"),
                        AiMessage.from("b"),
                        UserMessage.from("c"));

        Generation direct = model.chat(
                List.of(Message.system("Be brief."), Message.user("a"), Message.assistant("b"), Message.user("c")),
                limit(12));
        assertThat(response.aiMessage().text()).hasSize(12).isEqualTo(direct.text());
        assertThat(response.finishReason()).isEqualTo(FinishReason.LENGTH);
        assertThat(response.modelName()).isEqualTo("tiny");
        assertThat(response.tokenUsage().inputTokenCount()).isEqualTo(direct.promptTokens().length);
        assertThat(response.tokenUsage().outputTokenCount()).isEqualTo(12);
    }

    @Test
    void aRequestComesBeforeTheDefaultsAndThoseBeforeTheOptions() throws InterruptedException {
        PleatChatModel.builder(witness.model())
                .options(
                        GenerationOptions.builder().seed(7).topK(1).maxTokens(1).build())
                .defaultRequestParameters(ChatRequestParameters.builder()
                        .topK(5)
                        .maxOutputTokens(2)
                        .build())
                .build()
                .chat(ask("a").maxOutputTokens(3)
                        .temperature(0.5)
                        .topP(0.9)
                        .presencePenalty(0.1)
                        .frequencyPenalty(0.2)
                        .stopSequences(List.of("!"))
                        .build());

        GenerationOptions expected = GenerationOptions.builder()
                .seed(7)
                .topK(5)
                .maxTokens(3)
                .temperature(0.5)
                .topP(0.9)
                .presencePenalty(0.1)
                .frequencyPenalty(0.2)
                .stop("!")
                .build();
        assertThat(witness.next().options()).usingRecursiveComparison().isEqualTo(expected);
    }

    @Test
    void refusesWhatItCannotHonour() {
        class OtherProvider extends DefaultChatRequestParameters {
            OtherProvider() {
                super(DefaultChatRequestParameters.builder());
            }

            @Override
            public ChatRequestParameters defaultedBy(ChatRequestParameters defaults) {
                return this;
            }
        }
        Map.of(
                        "names the model other", ask("a").modelName("other"),
                        "OtherProvider", ask("a").parameters(new OtherProvider()),
                        "user's name", ChatRequest.builder().messages(UserMessage.from("someone", "a")),
                        "IMAGE",
                                ChatRequest.builder()
                                        .messages(UserMessage.from(ImageContent.from("AAAA", "image/png"))))
                .forEach((cause, request) -> assertThatThrownBy(
                                () -> limitedTo(1).chat(request.build()))
                        .isInstanceOf(UnsupportedFeatureException.class)
                        .hasMessageContaining(cause));
        assertThatThrownBy(() -> limitedTo(1).chat(ask("a").temperature(-1.0).build()))
                .hasMessageContaining("Temperature");
    }

    @Test
    void cancellingAFutureStopsItsAnswer() throws InterruptedException {
        CompletableFuture<ChatResponse> future =
                PleatChatModel.of(witness.model()).chatAsync(ask("a").build());
        Witness.Chat chat = witness.next();
        future.cancel(true);
        assertThat(chat.wasCancelled()).isTrue();
    }

    @Test
    void anAiServiceGetsItsReturnType() {
        Crossing crossing = AiServices.create(Clerk.class, limitedTo(200)).crossing("Which?");
        assertThat(crossing.from()).isNotNull();
    }

    @Test
    void anAiServiceRunsAToolAndTheModelReadsItsResult() throws InterruptedException {
        Timetable timetable = new Timetable();
        String answer = AiServices.builder(Clerk.class)
                .chatModel(limitedTo(120))
                .tools(timetable)
                .build()
                .answer("When?");

        List<ToolCall> calls = witness.next().answer().toolCalls();
        assertThat(timetable.asked)
                .singleElement()
                .satisfies(port -> assertThat(calls.get(0).arguments()).contains(port.name()));
        Witness.Chat second = witness.next();
        assertThat(second.messages())
                .containsExactly(
                        Message.user("When?"),
                        Message.assistant("", calls),
                        Message.toolResult(calls.get(0).id(), "at nine"));
        assertThat(answer).isEqualTo(second.answer().text());
    }

    @Test
    void writesEveryKindOfSchema() {
        JsonObjectSchema schema = JsonObjectSchema.builder()
                .description("A trip")
                .addStringProperty("name", "Its name")
                .addNumberProperty("fare")
                .addBooleanProperty("cars")
                .addEnumProperty("port", List.of("a", "b"))
                .addProperty(
                        "stops",
                        JsonArraySchema.builder()
                                .items(JsonReferenceSchema.builder()
                                        .reference("stop")
                                        .build())
                                .build())
                .addProperty(
                        "seats",
                        JsonAnyOfSchema.builder()
                                .anyOf(new JsonIntegerSchema(), new JsonNullSchema())
                                .build())
                .addProperty("notes", JsonObjectSchema.builder().build())
                .required("name")
                .definitions(Map.of("stop", JsonRawSchema.from("{\"const\": 1}")))
                .build();
        assertThat(Schemas.toJson(schema)).isEqualTo(JsonParser.parseString("""
                {"type": "object", "description": "A trip", "required": ["name"], "additionalProperties": false,
                 "$defs": {"stop": {"const": 1}},
                 "properties": {
                   "name": {"type": "string", "description": "Its name"},
                   "fare": {"type": "number"},
                   "cars": {"type": "boolean"},
                   "port": {"type": "string", "enum": ["a", "b"]},
                   "stops": {"type": "array", "items": {"$ref": "#/$defs/stop"}},
                   "seats": {"anyOf": [{"type": "integer"}, {"type": "null"}]},
                   "notes": {"type": "object", "properties": {}, "required": [], "additionalProperties": true}}}"""));
        assertThatThrownBy(() -> Schemas.toJson(JsonRawSchema.from("{type: string}")))
                .isInstanceOf(InvalidRequestException.class);
    }
}
