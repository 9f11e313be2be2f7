package dev.pleat.runtime;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One turn of a chat. The role is whatever the model's template expects: usually system, user, assistant or tool.
 *
 * @param toolCalls what an assistant's turn asked to have run
 * @param toolCallId the call that a tool's turn answers, and null for other turns
 */
public record Message(
        String role,
        String content,
        List<ToolCall> toolCalls,
        @Nullable String toolCallId) {
    public Message {
        Objects.requireNonNull(role, "role");
        Objects.requireNonNull(content, "content");
        toolCalls = Collections.unmodifiableList(new ArrayList<>(toolCalls));
    }

    public Message(String role, String content) {
        this(role, content, Collections.emptyList(), null);
    }

    /** Instructions for the whole chat. */
    public static Message system(String content) {
        return new Message("system", content);
    }

    /** A turn for the model to answer. */
    public static Message user(String content) {
        return new Message("user", content);
    }

    public static Message assistant(String content) {
        return new Message("assistant", content);
    }

    /** A turn in which the model called tools. Its content may be empty. */
    public static Message assistant(String content, List<ToolCall> calls) {
        return new Message("assistant", content, calls, null);
    }

    /** What a tool returned for the call that has this id. */
    public static Message toolResult(String callId, String content) {
        return new Message("tool", content, Collections.emptyList(), Objects.requireNonNull(callId, "callId"));
    }
}
