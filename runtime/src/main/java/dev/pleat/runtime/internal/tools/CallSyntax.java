package dev.pleat.runtime.internal.tools;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * How a model writes calls: {@code open}, a name, {@code middle}, JSON arguments and {@code close}. Between one call's
 * arguments and the next one's name stands {@code joint}, which is null if a turn holds one call.
 */
public record CallSyntax(
        String open, String middle, String close, @Nullable String joint) {
    /** Stands in each part for one letter or digit of an id that the model makes up. */
    public static final char ID = '\0';

    /** Mistral's templates take no other. */
    static final int ID_LENGTH = 9;

    static final CallSyntax HERMES = new CallSyntax(
            "<tool_call>\n{\"name\": \"",
            "\", \"arguments\": ",
            "}\n</tool_call>",
            "}\n</tool_call>\n<tool_call>\n{\"name\": \"");

    private static final Pattern TRIGGER = Pattern.compile("<[^<>\\x00]+>|\\[[A-Za-z_]+\\]|[^\\x00]*[^\\x00\": ]\"?");

    /** The beginning of {@code open} that commits the model to a call, or nothing if it has none. */
    String trigger() {
        Matcher trigger = TRIGGER.matcher(open);
        return trigger.lookingAt() ? trigger.group() : "";
    }

    /** Whether a call is JSON with no tag before it, as Llama 3's is. That counts only at the start of an answer. */
    boolean isBare() {
        return open.startsWith("{") || open.startsWith("[{");
    }
}
