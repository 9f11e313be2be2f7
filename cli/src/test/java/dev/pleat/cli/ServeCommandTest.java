package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static dev.pleat.cli.Wire.CHAT;
import static dev.pleat.cli.Wire.COMPLETIONS;
import static dev.pleat.cli.Wire.HELLO;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ServeCommandTest extends CommandFixture {
    private static final Path RESOURCES = Path.of("../loader/src/test/resources");
    private static final String LLAMA = RESOURCES + "/models/llama";
    static final String TOOLS_TEMPLATE = "../tools/clients/tools.jinja";
    static final String BERT = RESOURCES + "/encoders/bert";
    static final String RERANKER = RESOURCES + "/encoders/reranker";

    @Test
    void openAisPythonSdkWorksUnchanged() throws Exception {
        try (Served served = new Served(
                model,
                "--name=own/alphabet",
                "--api-key=sesame",
                "--max-batch=2",
                "--chat-template",
                TOOLS_TEMPLATE,
                "--embedder",
                BERT,
                "--reranker",
                RERANKER)) {
            runClient("openai_sdk.py", served, Map.of());
        }
    }

    @Test
    void thePageChatsInChromiumAndKeepsTextAsText() throws Exception {
        // The model now writes this in place of q.
        String markup = "</p><img src=x onerror=document.title=1><script>document.title=2</script>&amp;";
        Path tokenizer = Path.of(model, "tokenizer.json");
        Files.writeString(
                tokenizer, Files.readString(tokenizer).replace("\"q\":", '"' + markup.replace(' ', 'Ġ') + "\":"));
        try (Served served = new Served(model, "--name", markup, "--api-key=sesame")) {
            runClient("chat_page.py", served, Map.of("MARKUP", markup));
        }
    }

    private static void runClient(String script, Served served, Map<String, String> variables) throws Exception {
        String python = System.getenv("PLEAT_TEST_PYTHON");
        assumeTrue(python != null, "PLEAT_TEST_PYTHON is not set");
        ProcessBuilder command = new ProcessBuilder(python, "../tools/clients/" + script);
        command.environment().putAll(Map.of("OPENAI_BASE_URL", served.wire.uri() + "/v1", "OPENAI_API_KEY", "sesame"));
        command.environment().putAll(variables);
        Outcome outcome = Outcome.of(command);
        assertThat(outcome.status()).as(outcome.errors()).isZero();
        assertThat(outcome.errors()).containsPattern("Ran [1-9]\\d* tests?");
    }

    @Test
    void requestsAtOnceEachGetTheAdapterThatTheyName() throws IOException {
        JsonElement prompt = json(RESOURCES.resolve("models/cases.json")).get("tokens");
        Map<String, float[]> expected = Map.of(
                "base",
                logits("models", "llama"),
                "one",
                logits("adapters", "llama"),
                "two",
                logits("adapters", "rslora"));
        try (Served served = new Served(
                LLAMA,
                "--name=base",
                "--lora=one=" + RESOURCES + "/adapters/llama",
                "--lora=two=" + RESOURCES + "/adapters/rslora")) {
            Map<String, Socket> requests = new LinkedHashMap<>();
            for (String name : expected.keySet()) {
                String body = "{\"model\": \"" + name + "\", \"prompt\": " + prompt
                        + ", \"logprobs\": 20, \"ignore_eos\": true}";
                requests.put(name, served.wire.begin(COMPLETIONS, body.getBytes(UTF_8)));
            }
            for (Map.Entry<String, Socket> request : requests.entrySet()) {
                JsonObject reply = Wire.Reply.from(request.getValue()).json();
                assertThat(reply.get("model").getAsString()).isEqualTo(request.getKey());
                assertFirstTokenFollows(
                        reply.getAsJsonArray("choices").get(0).getAsJsonObject(), expected.get(request.getKey()));
            }
            served.wire
                    .post(COMPLETIONS, "{\"model\": \"three\", \"prompt\": [1]}")
                    .refused(404, "model_not_found");
            served.wire.post(COMPLETIONS, "{\"prompt\": \"text\"}").refused(400, "invalid_request");
        }
    }

    /** A logit may be 0.01 from PEFT's, as in the loader's tests, and so may the sum that normalizes it. */
    private static void assertFirstTokenFollows(JsonObject choice, float[] logits) {
        double total = IntStream.range(0, logits.length)
                .mapToDouble(i -> Math.exp(logits[i]))
                .sum();
        JsonElement likeliest = choice.getAsJsonObject("logprobs")
                .getAsJsonArray("top_logprobs")
                .get(0);
        assertThat(choice.getAsJsonArray("token_ids")).hasSize(16);
        assertThat(likeliest.getAsJsonObject().asMap()).hasSize(20).allSatisfy((token, value) -> {
            int id = Integer.parseInt(token.substring("token_id:".length()));
            assertThat(value.getAsDouble()).isCloseTo(logits[id] - Math.log(total), within(0.02));
        });
    }

    /** The last position's, from transformers and PEFT. */
    private static float[] logits(String folder, String name) {
        try (SafetensorsFile file =
                SafetensorsFile.open(RESOURCES.resolve(folder).resolve("logits.safetensors"))) {
            float[] rows = file.tensor(name).floats();
            return Arrays.copyOfRange(rows, rows.length - 48, rows.length);
        }
    }

    private static JsonObject json(Path file) throws IOException {
        return JsonParser.parseString(Files.readString(file)).getAsJsonObject();
    }

    @Test
    void anEncoderIsServedForWhatItDoes() throws IOException {
        try (Served served = new Served(BERT, "--no-warm-up=false")) {
            assertThat(served.wire
                            .post("/v1/embeddings", "{\"input\": \"a\"}")
                            .json()
                            .getAsJsonArray("data"))
                    .hasSize(1);
            assertThat(served.wire.get("/map").body()).contains("<h1>bert</h1>");
            served.wire.post(CHAT, HELLO).refused(404, "model_not_found");
        }
        try (Served served = new Served(RERANKER)) {
            assertThat(served.wire.get("/v1/models").body()).contains("\"task\":\"rerank\"");
        }
    }

    @Test
    void metricsCountRequestsAndTokensAndNothingOfTheWarmUp() throws IOException {
        try (Served served = new Served(model, "--no-warm-up=false", "--cache-mb=5")) {
            String request = "{\"prompt\": \"" + "a".repeat(99) + "\", \"max_tokens\": 5}";
            served.wire.post(COMPLETIONS, request).json();
            assertThat(served.wire.post(COMPLETIONS, request).body()).contains("\"cached_tokens\":64");
            served.wire.get("/no/such/path");
            assertThat(served.wire.get("/metrics").body().lines())
                    .contains(
                            "pleat_requests_total{route=\"/v1/completions\",status=\"200\"} 2.0",
                            "pleat_requests_total{route=\"other\",status=\"404\"} 1.0",
                            "pleat_prompt_tokens_total{model=\"a model\"} 200.0",
                            "pleat_cached_tokens_total{model=\"a model\"} 64.0",
                            "pleat_generated_tokens_total{model=\"a model\"} 10.0",
                            "pleat_first_token_seconds_count{model=\"a model\"} 2",
                            "pleat_places 96.0");
            assertThat(served.wire.metric("pleat_cache_limit_bytes")).isEqualTo(5e6);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            --port=65536           | 2 | from 0 to 65535
            --queue=-1             | 2 | --queue
            --max-batch=0          | 2 | batch
            --max-body-mb=NaN      | 2 | MB
            --client-timeout=0     | 2 | time-out
            --api-key=             | 2 | API key
            --allow-host=http://a  | 2 | no scheme
            --lora=path            | 2 | NAME=PATH
            --cache-mb=0.001       | 1 | cannot hold one context
            --embedder=../loader/src/test/resources/encoders/reranker | 1 | makes no embeddings
            --reranker=../loader/src/test/resources/encoders/bert     | 1 | not a reranker
            """)
    void aBadFlagIsOneLine(String flag, int status, String words) {
        pleat(Served.command(model, flag)).failedWith(status, words);
    }

    @Test
    void aPortThatIsTakenIsOneLine() throws IOException {
        try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            pleat(Served.command(model, "--port=" + taken.getLocalPort()))
                    .failedWith(1, "Cannot listen on port " + taken.getLocalPort(), "another port");
        }
    }
}
