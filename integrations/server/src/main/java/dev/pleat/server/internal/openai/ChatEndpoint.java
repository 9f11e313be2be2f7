package dev.pleat.server.internal.openai;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import com.google.gson.ToNumberPolicy;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.ToolCall;
import dev.pleat.server.internal.Metrics;
import dev.pleat.server.internal.Models;
import dev.pleat.server.internal.http.Exchange;
import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** POST /v1/chat/completions. */
public final class ChatEndpoint {
    private static final Gson PLAIN = new GsonBuilder()
            .setObjectToNumberStrategy(ToNumberPolicy.LONG_OR_DOUBLE)
            .create();

    private final Models models;
    private final Metrics metrics;

    public ChatEndpoint(Models models, Metrics metrics) {
        this.models = models;
        this.metrics = metrics;
    }

    public Payload serve(Exchange exchange) {
        Fields request = Fields.parse(exchange.body());
        Sampling sampling = Sampling.read(request, models);
        LanguageModel model = sampling.writer().model();
        GenerationOptions.Builder options = sampling.options();
        List<Message> messages = Messages.read(request.required("messages"));
        Stream.of("max_tokens", "max_completion_tokens")
                .flatMap(name -> request.get(name).stream())
                .mapToInt(value -> value.whole(1, Integer.MAX_VALUE))
                .min()
                .ifPresent(options::maxTokens);
        boolean probabilities = readProbabilities(request, options);
        Constraints.read(request, options);
        request.get("chat_template_kwargs").map(Value::fields).ifPresent(variables -> {
            for (String name : variables.names()) {
                variables
                        .get(name)
                        .ifPresent(value -> options.templateVariable(name, PLAIN.fromJson(value.json(), Object.class)));
            }
        });
        request.labels("metadata", "safety_identifier", "prompt_cache_key");
        request.only("store", "false");
        request.only("service_tier", "\"auto\"", "\"default\"");
        request.only("modalities", "[\"text\"]");
        request.refuseOthers();

        Wording wording = new Turns(probabilities ? Optional.of(new LogProbabilities(model)) : Optional.empty());
        return Reply.to(exchange, sampling, wording, metrics, List.of(each -> model.chat(messages, each)));
    }

    private static boolean readProbabilities(Fields request, GenerationOptions.Builder options) {
        boolean wanted = request.flag("logprobs");
        int alternatives = request.get("top_logprobs")
                .map(value -> value.whole(0, LogProbabilities.MOST_ALTERNATIVES))
                .orElse(0);
        if (wanted) {
            options.logProbabilities(alternatives);
        } else if (alternatives > 0) {
            throw request.required("top_logprobs").invalid("needs logprobs to be true");
        }
        return wanted;
    }

    private record Turns(Optional<LogProbabilities> probabilities) implements Wording {
        @Override
        public String idPrefix() {
            return "chatcmpl-";
        }

        @Override
        public String objectName(boolean streamed) {
            return streamed ? "chat.completion.chunk" : "chat.completion";
        }

        @Override
        public JsonObject choice(Part part, boolean streamed) {
            JsonObject message = part.first()
                    ? Json.object("role", "assistant", "content", null, "refusal", null)
                    : new JsonObject();
            if (!part.text().isEmpty() || (part.first() && part.calls().isEmpty())) {
                message.addProperty("content", part.text());
            }
            if (!part.calls().isEmpty()) {
                message.add("tool_calls", calls(part.calls(), streamed));
            }
            return Json.object(
                    "index",
                    part.index(),
                    streamed ? "delta" : "message",
                    message,
                    "logprobs",
                    probabilities.map(each -> each.forChat(part)).orElse(null),
                    "finish_reason",
                    part.finish());
        }

        private static JsonArray calls(List<ToolCall> calls, boolean streamed) {
            JsonArray written = new JsonArray();
            for (ToolCall call : calls) {
                JsonObject function = Json.object("name", call.name(), "arguments", call.arguments());
                JsonObject entry = Json.object("id", call.id(), "type", "function", "function", function);
                if (streamed) {
                    entry.addProperty("index", written.size());
                }
                written.add(entry);
            }
            return written;
        }
    }
}
