package dev.pleat.server.internal.openai;

import dev.pleat.runtime.GenerationOptions;
import dev.pleat.server.internal.Models;
import java.util.List;
import java.util.Optional;

/** The settings that chats and completions share. */
record Sampling(
        Models.Writer writer,
        GenerationOptions.Builder options,
        int choices,
        Optional<Long> seed,
        boolean stream,
        boolean streamUsage,
        boolean tokenIds) {
    private static final int MOST_CHOICES = 128;
    private static final int MOST_STOPS = 64;

    static Sampling read(Fields request, Models models) {
        Models.Writer writer = models.writer(request.text("model"));
        GenerationOptions.Builder options = GenerationOptions.builder();
        writer.adapter().ifPresent(options::adapter);
        request.get("temperature").ifPresent(value -> options.temperature(value.number(0, 2)));
        request.get("top_p").ifPresent(value -> options.topP(value.number(0, 1)));
        request.get("min_p").ifPresent(value -> options.minP(value.number(0, 1)));
        // Other servers take -1 for "all".
        request.get("top_k").ifPresent(value -> options.topK(Math.max(0, value.whole(-1, Integer.MAX_VALUE))));
        request.get("presence_penalty").ifPresent(value -> options.presencePenalty(value.number(-2, 2)));
        request.get("frequency_penalty").ifPresent(value -> options.frequencyPenalty(value.number(-2, 2)));
        request.get("repetition_penalty")
                .ifPresent(value -> value.blame(() -> options.repetitionPenalty(value.number(0, 100))));
        request.get("ignore_eos").ifPresent(value -> options.ignoreEnd(value.truth()));
        request.get("logit_bias").ifPresent(value -> biases(value, options));
        request.get("stop").ifPresent(value -> stops(value, options));
        request.labels("user");

        boolean stream = request.flag("stream");
        boolean streamUsage =
                request.get("stream_options").map(Sampling::wantsUsage).orElse(false);
        return new Sampling(
                writer,
                options,
                request.get("n").map(value -> value.whole(1, MOST_CHOICES)).orElse(1),
                request.get("seed").map(Value::whole),
                stream,
                streamUsage,
                request.flag("return_token_ids") || !writer.model().hasTokenizer());
    }

    /** One seed would make every choice the same. */
    GenerationOptions optionsOf(int choice) {
        seed.ifPresent(first -> options.seed(first + choice));
        return options.build();
    }

    private static boolean wantsUsage(Value value) {
        Fields fields = value.fields();
        boolean usage = fields.flag("include_usage");
        fields.only("include_obfuscation", "false");
        fields.refuseOthers();
        return usage;
    }

    private static void biases(Value value, GenerationOptions.Builder options) {
        Fields biases = value.fields();
        for (String token : biases.names()) {
            value.require(token.matches("\\d{1,9}"), "must have token ids as its keys");
            options.logitBias(Integer.parseInt(token), biases.required(token).number(-100, 100));
        }
    }

    private static void stops(Value value, GenerationOptions.Builder options) {
        List<Value> stops = value.oneOrMany();
        value.require(stops.size() <= MOST_STOPS, "may have at most " + MOST_STOPS + " strings");
        stops.forEach(stop -> stop.blame(() -> options.stop(stop.text())));
    }
}
