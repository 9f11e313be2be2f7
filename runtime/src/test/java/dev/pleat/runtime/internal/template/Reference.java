package dev.pleat.runtime.internal.template;

import com.google.gson.GsonBuilder;
import com.google.gson.ToNumberPolicy;
import com.google.gson.annotations.SerializedName;
import com.google.gson.reflect.TypeToken;
import dev.pleat.kernels.PleatException;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Map;

/** The files and the terms shared with tools/reference/templates.py. */
final class Reference {
    private static final Clock NOW = Clock.fixed(Instant.parse("2025-03-07T14:05:09Z"), ZoneOffset.UTC);

    static final Map<String, Conversation> CONVERSATIONS = read("conversations.json", Conversation.class);

    private Reference() {}

    record Conversation(
            List<Map<String, Object>> messages,
            @SerializedName("add_generation_prompt") boolean addGenerationPrompt,
            Map<String, Object> variables) {
        /** "text:" and the prompt, "refused:" and the template's reason, or "failed". */
        String outcome(String source) {
            try {
                return "text:"
                        + ChatTemplate.parse("test", source).render(messages, addGenerationPrompt, variables, NOW);
            } catch (PleatException e) {
                return e.getCause() instanceof TemplateError.Raised raised
                        ? "refused:" + raised.getMessage()
                        : "failed";
            }
        }
    }

    @SuppressWarnings("unchecked") // The type token is built from the same class.
    static <T> Map<String, T> read(String name, Class<T> entry) {
        try (Reader reader = new InputStreamReader(
                Reference.class.getResourceAsStream("/templates/" + name), StandardCharsets.UTF_8)) {
            return (Map<String, T>) new GsonBuilder()
                    .setObjectToNumberStrategy(ToNumberPolicy.LAZILY_PARSED_NUMBER)
                    .create()
                    .fromJson(reader, TypeToken.getParameterized(Map.class, String.class, entry));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
