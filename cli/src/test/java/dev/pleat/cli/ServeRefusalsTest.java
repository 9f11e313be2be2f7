package dev.pleat.cli;

import static dev.pleat.cli.Wire.CHAT;
import static dev.pleat.cli.Wire.COMPLETIONS;
import static dev.pleat.cli.Wire.HELLO;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.cli.Wire.Reply;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ServeRefusalsTest {
    private static final Map<String, String> PATHS =
            Map.of("chat", CHAT, "text", COMPLETIONS, "embed", "/v1/embeddings", "rerank", "/v1/rerank");

    /** For each endpoint, a good request with most of what it takes. */
    private static final Map<String, String> GOOD = Map.of("chat", """
            {"model": "alphabet", "max_tokens": 2, "n": 1, "seed": 1, "temperature": 1, "top_p": 1, "top_k": 2, "min_p": 0,
             "stop": ["z"], "logit_bias": {"97": 1}, "logprobs": true, "top_logprobs": 1, "repetition_penalty": 1,
             "stream_options": {"include_usage": true}, "chat_template_kwargs": {"a": 1, "b": null}, "tool_choice": "none",
             "tools": [{"type": "function", "function": {"name": "f", "parameters": {"type": "object"}}}],
             "response_format": {"type": "json_schema", "json_schema": {"name": "n", "schema": {"enum": [1]}}},
             "messages": [{"role": "user", "name": "u", "content": [{"type": "text", "text": "Hi"}]},
               {"role": "assistant", "name": "a", "tool_calls": [{"id": "1", "function": {"name": "f", "arguments": ""}}]},
               {"role": "tool", "tool_call_id": "1", "content": "3"}]}""", "text", """
            {"prompt": [[97], "a"], "max_tokens": 2, "logprobs": 1, "best_of": 1, "presence_penalty": 1}""", "embed", """
            {"input": ["a"], "encoding_format": "float", "dimensions": 64, "truncate": true}""", "rerank", """
            {"query": "a", "documents": ["a", {"text": "b"}], "top_n": 1, "return_documents": true}""");

    private static Served served;

    @BeforeAll
    static void start(@TempDir Path folder) throws IOException {
        served = new Served(
                AlphabetModel.USUAL.write(folder),
                "--name=alphabet",
                "--embedder",
                ServeCommandTest.BERT,
                "--reranker",
                ServeCommandTest.RERANKER);
    }

    @AfterAll
    static void stop() {
        served.close();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            chat   | "messages": null                             | missing_required_parameter | messages
            chat   | "messages": []                               | invalid_value              | messages
            chat   | "messages": [{"role": "x", "content": "a"}]  | unsupported_value          | messages[0].role
            chat   | "messages": [{"role": "user", "content": [{"type": "image_url"}]}] | unsupported_value | messages[0].content[0].type
            chat   | "temperature": 2.5                           | invalid_value              | temperature
            chat   | "max_tokens": 1.5                            | invalid_value              | max_tokens
            chat   | "seed": 1e30                                 | invalid_value              | seed
            chat   | "stop": [""]                                 | invalid_value              | stop[0]
            chat   | "logprobs": false                            | invalid_value              | top_logprobs
            chat   | "logit_bias": {"a": 1}                       | invalid_value              | logit_bias
            chat   | "store": true                                | unsupported_value          | store
            chat   | "audio": {}                                  | unsupported_parameter      | audio
            chat   | "model": "bert"                              | wrong_model                | model
            chat   | "response_format": {"type": "json_schema", "json_schema": {"schema": {"type": "x"}}} | invalid_value | response_format
            text   | "prompt": []                                 | invalid_value              | prompt
            text   | "prompt": [97, -1]                           | invalid_value              | prompt[1]
            text   | "echo": true                                 | invalid_value              | echo
            text   | "best_of": 3                                 | unsupported_value          | best_of
            embed  | "input": [[1, 2]]                            | invalid_value              | input[0]
            embed  | "dimensions": 32                             | unsupported_value          | dimensions
            embed  | "model": "alphabet"                          | wrong_model                | model
            rerank | "documents": []                              | invalid_value              | documents
            """)
    void aBadParameterIsNamed(String endpoint, String change, String code, String parameter) throws IOException {
        JsonObject request = JsonParser.parseString(GOOD.get(endpoint)).getAsJsonObject();
        request.asMap()
                .putAll(JsonParser.parseString("{" + change + "}")
                        .getAsJsonObject()
                        .asMap());
        JsonObject error =
                served.wire.post(PATHS.get(endpoint), request.toString()).refused(400, code);
        assertThat(error.get("param").getAsString()).isEqualTo(parameter);
    }

    @ParameterizedTest
    @ValueSource(strings = {"chat", "text", "embed", "rerank"})
    void noValueInAnyPlaceIsTheServersFault(String endpoint) throws IOException {
        JsonElement request = JsonParser.parseString(GOOD.get(endpoint));
        assertThat(served.wire
                        .post(PATHS.get(endpoint), request.toString())
                        .json()
                        .has("usage"))
                .isTrue();
        List<String> bodies = new ArrayList<>();
        for (JsonElement odd : JsonParser.parseString("[null, true, -1, 0, 99999, 1e999, \"\", \"x\", [], [null], {}]")
                .getAsJsonArray()) {
            putEverywhere(request, odd, () -> bodies.add(request.toString()));
        }
        for (String body : bodies) {
            Reply reply = served.wire.post(PATHS.get(endpoint), body);
            assertThat(reply.status()).as("%s got %s", body, reply.body()).isIn(200, 400);
        }
    }

    private static void putEverywhere(JsonElement parent, JsonElement odd, Runnable use) {
        if (parent.isJsonObject()) {
            parent.getAsJsonObject().entrySet().forEach(member -> swap(member.getValue(), member::setValue, odd, use));
        } else if (parent.isJsonArray()) {
            List<JsonElement> items = parent.getAsJsonArray().asList();
            for (int i = 0; i < items.size(); i++) {
                int place = i;
                swap(items.get(i), value -> items.set(place, value), odd, use);
            }
        }
    }

    private static void swap(JsonElement good, Consumer<JsonElement> place, JsonElement odd, Runnable use) {
        place.accept(odd);
        use.run();
        place.accept(good);
        putEverywhere(good, odd, use);
    }

    @Test
    void aBodyMustBeOneObjectInUtf8() throws IOException {
        for (String body : List.of("", "[]", "{", "{a: 1}", HELLO + "{}", "{\"a\":" + "[".repeat(100_000))) {
            served.wire.post(CHAT, body).refused(400, "invalid_json");
        }
        Reply.from(served.wire.begin(CHAT, new byte[] {'{', '"', -1, '"', ':', '1', '}'}))
                .refused(400, "invalid_json");
        served.wire.post(COMPLETIONS, "{\"prompt\": \"\\ud800\"}").refused(400, "invalid_value");
    }

    @Test
    void aSmallBodyCannotFillTheHeapWithValues() throws IOException {
        served.wire
                .post(COMPLETIONS, "{\"prompt\": [" + "0,".repeat(300_000) + "0]}")
                .refused(413, "body_too_large");
    }

    @Test
    void whatAModelCannotReadIsRefusedBeforeAStreamBegins() throws IOException {
        String text = "it calls ".repeat(99);
        served.wire
                .post(COMPLETIONS, "{\"stream\": true, \"prompt\": \"" + text + "\"}")
                .refused(400, "context_length_exceeded");
        served.wire.post("/v1/embeddings", "{\"input\": \"" + text + "\"}").refused(400, "context_length_exceeded");
        served.wire
                .post("/v1/rerank", "{\"query\": \"" + text + "\", \"documents\": [\"a\"]}")
                .refused(400, "context_length_exceeded");
        served.wire.post(COMPLETIONS, "{\"stream\": true, \"prompt\": [258]}").refused(400, "invalid_request");
    }

    @Test
    void badHttpGetsTheSameShapeOfError() throws IOException {
        assertThat(served.wire
                        .get("/chat/completions")
                        .refused(404, "unknown_url")
                        .toString())
                .contains("end in /v1");
        assertThat(served.wire.get("/v1/responses").refused(404, "unknown_url").toString())
                .contains("/v1/chat/completions");
        served.wire.get("/v1/models/other").refused(404, "model_not_found");
        served.wire.get(CHAT).refused(405, "method_not_allowed");
        served.wire.get("/health", "No colon").refused(400, "bad_http");
        served.wire.get("/health", "Long: " + "a".repeat(9000)).refused(431, "bad_http");
    }
}
