package dev.pleat.server.internal.openai;

import com.google.gson.JsonObject;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.server.internal.Metrics;
import dev.pleat.server.internal.Models;
import dev.pleat.server.internal.http.Exchange;
import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** POST /v1/completions. */
public final class CompletionEndpoint {
    /** OpenAI's default for this endpoint alone. */
    private static final int USUAL_TOKENS = 16;

    private final Models models;
    private final Metrics metrics;

    public CompletionEndpoint(Models models, Metrics metrics) {
        this.models = models;
        this.metrics = metrics;
    }

    public Payload serve(Exchange exchange) {
        Fields request = Fields.parse(exchange.body());
        Sampling sampling = Sampling.read(request, models);
        LanguageModel model = sampling.writer().model();
        sampling.options()
                .maxTokens(request.get("max_tokens")
                        .map(value -> value.whole(1, Integer.MAX_VALUE))
                        .orElse(USUAL_TOKENS));
        Optional<Integer> alternatives =
                request.get("logprobs").map(value -> value.whole(0, LogProbabilities.MOST_ALTERNATIVES));
        alternatives.ifPresent(sampling.options()::logProbabilities);
        boolean echo = request.flag("echo");
        if (echo) {
            request.required("echo")
                    .require(alternatives.isEmpty(), "cannot go with logprobs, since a prompt's are not computed");
            request.required("echo").require(model.hasTokenizer(), "needs a model with a tokenizer");
        }
        request.only("best_of", "1", Integer.toString(sampling.choices()));
        request.only("suffix", "\"\"");
        List<Value> given = prompts(request.required("prompt"));
        request.refuseOthers();
        exchange.reserve((long) given.size() * sampling.choices());

        List<Function<GenerationOptions, Generation>> prompts = new ArrayList<>();
        List<String> texts = new ArrayList<>();
        for (Value prompt : given) {
            if (prompt.isText()) {
                String text = prompt.text();
                prompts.add(options -> model.complete(text, options));
                texts.add(text);
            } else {
                int[] ids = prompt.items().stream()
                        .mapToInt(id -> id.whole(0, Integer.MAX_VALUE))
                        .toArray();
                prompts.add(options -> model.complete(ids, options));
                boolean spelled = model.hasTokenizer() && (echo || alternatives.isPresent());
                prompt.blame(() -> texts.add(spelled ? model.tokenizer().decode(ids) : ""));
            }
        }
        Wording wording =
                new Texts(texts, sampling.choices(), echo, alternatives.map(_ -> new LogProbabilities(model)));
        return Reply.to(exchange, sampling, wording, metrics, prompts);
    }

    /** A prompt is a string or an array of ids, and there may be an array of them. */
    private static List<Value> prompts(Value value) {
        value.require(
                value.isText() || value.json().isJsonArray(), "must be a string, token ids, or an array of either");
        List<Value> items = value.oneOrMany();
        value.require(!items.isEmpty(), "cannot be empty");
        return items.getFirst().isNumber() ? List.of(value) : items;
    }

    private record Texts(List<String> prompts, int choices, boolean echo, Optional<LogProbabilities> probabilities)
            implements Wording {
        @Override
        public String idPrefix() {
            return "cmpl-";
        }

        @Override
        public String objectName(boolean streamed) {
            return "text_completion";
        }

        @Override
        public JsonObject choice(Part part, boolean streamed) {
            String prompt = prompts.get(part.index() / choices);
            return Json.object(
                    "index", part.index(),
                    "text", echo && part.first() ? prompt + part.text() : part.text(),
                    "logprobs",
                            probabilities
                                    .map(each -> each.forCompletion(part, prompt.codePointCount(0, prompt.length())))
                                    .orElse(null),
                    "finish_reason", part.finish());
        }
    }
}
