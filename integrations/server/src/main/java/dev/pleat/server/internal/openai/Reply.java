package dev.pleat.server.internal.openai;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.internal.generation.PromptTooLong;
import dev.pleat.server.internal.Metrics;
import dev.pleat.server.internal.http.ApiError;
import dev.pleat.server.internal.http.Exchange;
import dev.pleat.server.internal.http.Json;
import dev.pleat.server.internal.http.Payload;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;

/** Runs a request's answers and writes them out, as a stream or whole. They are read in turn, and so share their passes. */
final class Reply implements AutoCloseable {
    private final Exchange exchange;
    private final Sampling sampling;
    private final Wording wording;
    private final Metrics metrics;
    private final List<Choice> choices = new ArrayList<>();

    /** Every object of the reply begins so. It is written once, since a stream has an object for each token. */
    private final String opening;

    private Reply(Exchange exchange, Sampling sampling, Wording wording, Metrics metrics) {
        this.exchange = exchange;
        this.sampling = sampling;
        this.wording = wording;
        this.metrics = metrics;
        String head = Json.object(
                        "id", wording.idPrefix() + UUID.randomUUID().toString().replace("-", ""),
                        "object", wording.objectName(sampling.stream()),
                        "created", Instant.now().getEpochSecond(),
                        "model", sampling.writer().name())
                .toString();
        opening = head.substring(0, head.length() - 1) + ",\"choices\":";
    }

    /**
     * Returns the reply, or the end of its stream.
     *
     * @param prompts each starts an answer with the options that it is given
     */
    static Payload to(
            Exchange exchange,
            Sampling sampling,
            Wording wording,
            Metrics metrics,
            List<Function<GenerationOptions, Generation>> prompts) {
        exchange.reserve((long) prompts.size() * sampling.choices());
        try (Reply reply = new Reply(exchange, sampling, wording, metrics)) {
            prompts.forEach(reply::start);
            reply.run();
            return reply.end();
        }
    }

    private void start(Function<GenerationOptions, Generation> prompt) {
        for (int i = 0; i < sampling.choices(); i++) {
            exchange.requireWanted();
            try {
                Generation answer = prompt.apply(sampling.optionsOf(i));
                choices.add(new Choice(
                        choices.size(), answer, sampling.writer().model().hasTokenizer()));
                exchange.onCancel(answer::cancel);
            } catch (PleatException | IllegalArgumentException e) {
                String code = e instanceof PromptTooLong ? "context_length_exceeded" : "invalid_request";
                throw new ApiError(400, code, String.valueOf(e.getMessage()));
            }
        }
    }

    private void run() {
        List<Choice> running = new ArrayList<>(choices);
        while (!running.isEmpty()) {
            for (Iterator<Choice> each = running.iterator(); each.hasNext(); ) {
                if (!advance(each.next())) {
                    each.remove();
                }
            }
        }
    }

    private boolean advance(Choice choice) {
        boolean more = choice.advance();
        exchange.requireWanted();
        if (more && choice.tokens() == 1) {
            metrics.firstToken(sampling.writer().name(), exchange.secondsSinceArrival());
        }
        if (sampling.stream() && (!more || choice.hasNews())) {
            String usage = sampling.streamUsage() ? ",\"usage\":null}" : "}";
            exchange.stream(
                    Payload.events(opening + "[" + write(more ? choice.take() : choice.takeLast()) + "]" + usage));
        }
        return more;
    }

    private Payload end() {
        if (!sampling.stream()) {
            String whole = whole(
                    choices.stream().map(choice -> write(choice.takeLast())).toList());
            return new Payload("application/json", whole.getBytes(UTF_8));
        }
        return sampling.streamUsage() ? Payload.events(whole(List.of()), "[DONE]") : Payload.events("[DONE]");
    }

    private JsonObject write(Part part) {
        JsonObject choice = wording.choice(part, sampling.stream());
        if (sampling.tokenIds()) {
            choice.add(
                    "token_ids",
                    Json.array(part.steps().stream().map(Step::token).toList()));
        }
        return choice;
    }

    private String whole(List<JsonObject> written) {
        Usage used = usage();
        JsonObject usage = Json.object(
                "prompt_tokens", used.prompt(),
                "completion_tokens", used.generated(),
                "total_tokens", used.prompt() + used.generated(),
                "prompt_tokens_details", Json.object("cached_tokens", used.cached()));
        return opening + Json.array(written) + ",\"usage\":" + usage + "}";
    }

    private record Usage(long prompt, long cached, long generated) {}

    /** A prompt counts once, however many choices it has, and only if it was read. */
    private Usage usage() {
        long prompt = 0;
        long cached = 0;
        for (int i = 0; i < choices.size(); i += sampling.choices()) {
            Choice choice = choices.get(i);
            if (choice.tokens() > 0) {
                int length = choice.answer().promptTokens().length;
                prompt += length;
                cached += cachedTokens(choice.answer(), length);
            }
        }
        return new Usage(
                prompt, cached, choices.stream().mapToLong(Choice::tokens).sum());
    }

    private static int cachedTokens(Generation answer, int promptTokens) {
        try {
            return promptTokens - answer.timings().prefillTokens();
        } catch (PleatException _) {
            return 0; // an answer that failed has no timings, and its failure is already on its way to the client
        }
    }

    @Override
    public void close() {
        choices.forEach(choice -> choice.answer().cancel());
        choices.forEach(choice -> choice.answer().close());
        Usage used = usage();
        metrics.tokens(sampling.writer().name(), used.prompt(), used.cached(), used.generated());
    }
}
