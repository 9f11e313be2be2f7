package dev.pleat.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.Gson;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.openai.client.OpenAIClient;
import com.openai.client.okhttp.OpenAIOkHttpClient;
import com.openai.core.http.StreamResponse;
import com.openai.errors.BadRequestException;
import com.openai.helpers.ChatCompletionAccumulator;
import com.openai.models.chat.completions.ChatCompletion;
import com.openai.models.chat.completions.ChatCompletionChunk;
import com.openai.models.chat.completions.ChatCompletionCreateParams;
import com.openai.models.chat.completions.ChatCompletionMessage;
import com.openai.models.chat.completions.ChatCompletionMessageFunctionToolCall;
import com.openai.models.chat.completions.ChatCompletionStreamOptions;
import com.openai.models.chat.completions.ChatCompletionToolChoiceOption;
import com.openai.models.chat.completions.ChatCompletionToolMessageParam;
import com.openai.models.completions.CompletionCreateParams;
import com.openai.models.embeddings.EmbeddingCreateParams;
import com.openai.models.models.Model;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** OpenAI's own SDK, which is told to check every reply against the API's types. */
class ServeJavaSdkTest {
    @AutoClose
    private static OpenAIClient client;

    @AutoClose
    private static Served served;

    public enum Port {
        OBAN
    }

    public record Tide(Port port) {}

    @BeforeAll
    static void start(@TempDir Path folder) throws IOException {
        served = new Served(
                AlphabetModel.USUAL.write(folder),
                "--name=small",
                "--api-key=sesame",
                "--embedder",
                ServeCommandTest.BERT,
                "--chat-template",
                ServeCommandTest.TOOLS_TEMPLATE);
        client = OpenAIOkHttpClient.builder()
                .baseUrl(served.wire.uri() + "/v1")
                .apiKey("sesame")
                .responseValidation(true)
                .maxRetries(0)
                .build();
    }

    private static ChatCompletionCreateParams.Builder question() {
        return ChatCompletionCreateParams.builder().model("small").addUserMessage("Hi");
    }

    private static ChatCompletion streamed(ChatCompletionCreateParams.Builder request) {
        ChatCompletionAccumulator accumulator = ChatCompletionAccumulator.create();
        request.streamOptions(
                ChatCompletionStreamOptions.builder().includeUsage(true).build());
        try (StreamResponse<ChatCompletionChunk> chunks =
                client.chat().completions().createStreaming(request.build())) {
            chunks.stream().forEach(accumulator::accumulate);
        }
        return accumulator.chatCompletion();
    }

    @Test
    void aStreamAddsUpToTheWholeReply() {
        ChatCompletionCreateParams.Builder request =
                question().stop("f").logprobs(true).topLogprobs(2);
        ChatCompletion whole = client.chat().completions().create(request.build());
        ChatCompletion streamed = streamed(request);
        ChatCompletion.Choice choice = whole.choices().getFirst();
        assertThat(choice.message().content()).contains("abcde");
        assertThat(streamed.choices().getFirst().message().content())
                .isEqualTo(choice.message().content());
        assertThat(streamed.choices().getFirst().logprobs().orElseThrow().content())
                .isEqualTo(choice.logprobs().orElseThrow().content());
        assertThat(streamed.usage().orElseThrow().totalTokens())
                .isEqualTo(whole.usage().orElseThrow().totalTokens());
    }

    @Test
    void aClassComesBack() {
        var reply = client.chat()
                .completions()
                .create(question().responseFormat(Tide.class).build());
        assertThat(reply.choices().getFirst().message().content()).contains(new Tide(Port.OBAN));
    }

    @Test
    void aStreamedToolCallAndItsResultGoBackToTheModel() {
        ChatCompletionCreateParams.Builder request =
                question().addTool(Tide.class).parallelToolCalls(false);
        ChatCompletionMessage message = streamed(request.toolChoice(ChatCompletionToolChoiceOption.Auto.REQUIRED))
                .choices()
                .getFirst()
                .message();
        ChatCompletionMessageFunctionToolCall call =
                message.toolCalls().orElseThrow().getFirst().asFunction();
        assertThat(call.function().arguments(Tide.class)).isEqualTo(new Tide(Port.OBAN));

        request.toolChoice(ChatCompletionToolChoiceOption.Auto.AUTO)
                .addMessage(message)
                .addMessage(ChatCompletionToolMessageParam.builder()
                        .toolCallId(call.id())
                        .content("high")
                        .build());
        assertThat(client.chat()
                        .completions()
                        .create(request.build())
                        .choices()
                        .getFirst()
                        .message()
                        .content())
                .contains(AlphabetModel.ANSWER);
    }

    @Test
    void textIsContinued() {
        CompletionCreateParams request = CompletionCreateParams.builder()
                .model("small")
                .prompt("k")
                .maxTokens(3)
                .logprobs(1)
                .build();
        assertThat(client.completions().create(request).choices().getFirst().text())
                .isEqualTo("lmn");
    }

    @Test
    void anEmbeddingIsThatOfSentenceTransformers() throws IOException {
        JsonObject bert = JsonParser.parseString(
                        Files.readString(Path.of(ServeCommandTest.BERT).resolveSibling("expected.json")))
                .getAsJsonObject()
                .getAsJsonObject("bert");
        float[] expected = new Gson().fromJson(bert.getAsJsonArray("embeddings").get(0), float[].class);
        EmbeddingCreateParams request = EmbeddingCreateParams.builder()
                .model("bert")
                .input(bert.getAsJsonArray("texts").get(0).getAsString())
                .build();
        List<Float> vector =
                client.embeddings().create(request).data().getFirst().embedding();
        assertThat(vector).hasSize(expected.length);
        for (int i = 0; i < expected.length; i++) {
            assertThat(vector.get(i)).isCloseTo(expected[i], within(6e-4f));
        }
    }

    @Test
    void modelsAreListedAndErrorsAreUnderstood() {
        assertThat(client.models().list().data()).extracting(Model::id).containsExactly("small", "bert");
        assertThatExceptionOfType(BadRequestException.class)
                .isThrownBy(() ->
                        client.chat().completions().create(question().topP(2).build()))
                .satisfies(refusal -> assertThat(refusal.param()).contains("top_p"));
    }
}
