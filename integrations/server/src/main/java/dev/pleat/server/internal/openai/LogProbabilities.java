package dev.pleat.server.internal.openai;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Step;
import dev.pleat.server.internal.http.Json;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;

/** Writes the probabilities of a part's tokens, in the shape of either endpoint. */
record LogProbabilities(LanguageModel model) {
    static final int MOST_ALTERNATIVES = 20;

    /** What OpenAI gives for a token that cannot come, since JSON has no infinity. */
    private static final double NEVER = -9999;

    JsonObject forChat(Part part) {
        JsonArray content = new JsonArray();
        for (Step step : shown(part)) {
            JsonObject entry = entry(step.token(), step.logProbability());
            entry.add(
                    "top_logprobs",
                    Json.array(step.alternatives().stream()
                            .map(other -> entry(other.token(), other.logProbability()))
                            .toList()));
            content.add(entry);
        }
        return Json.object("content", content, "refusal", null);
    }

    /** @param promptLength the characters before the answer */
    JsonObject forCompletion(Part part, int promptLength) {
        JsonArray tokens = new JsonArray();
        JsonArray chosen = new JsonArray();
        JsonArray likeliest = new JsonArray();
        JsonArray offsets = new JsonArray();
        int offset = promptLength + part.offset();
        for (Step step : shown(part)) {
            JsonObject top = new JsonObject();
            step.alternatives()
                    .forEach(other -> top.addProperty(spelling(other.token()), finite(other.logProbability())));
            top.addProperty(spelling(step.token()), finite(step.logProbability()));
            tokens.add(spelling(step.token()));
            chosen.add(finite(step.logProbability()));
            likeliest.add(top);
            offsets.add(offset);
            offset += step.text().codePointCount(0, step.text().length());
        }
        return Json.object(
                "tokens", tokens, "token_logprobs", chosen, "top_logprobs", likeliest, "text_offset", offsets);
    }

    /** Leaves out the tokens that only ended the text: an end marker, a stop string or a tool call. */
    private List<Step> shown(Part part) {
        int end = part.steps().size();
        if (model.hasTokenizer() && part.finish() != null && !part.finish().equals("length")) {
            while (end > 0 && part.steps().get(end - 1).text().isEmpty()) {
                end--;
            }
        }
        return part.steps().subList(0, end);
    }

    private JsonObject entry(int token, double logProbability) {
        JsonArray bytes = new JsonArray();
        for (byte each : model.tokenizer().bytes(token)) {
            bytes.add(Byte.toUnsignedInt(each));
        }
        return Json.object("token", spelling(token), "logprob", finite(logProbability), "bytes", bytes);
    }

    private String spelling(int token) {
        if (!model.hasTokenizer()) {
            return "token_id:" + token;
        }
        byte[] bytes = model.tokenizer().bytes(token);
        String text = new String(bytes, UTF_8);
        return Arrays.equals(text.getBytes(UTF_8), bytes)
                ? text
                : "bytes:" + HexFormat.of().withPrefix("\\x").formatHex(bytes);
    }

    private static double finite(double logProbability) {
        return Double.isFinite(logProbability) ? logProbability : NEVER;
    }
}
