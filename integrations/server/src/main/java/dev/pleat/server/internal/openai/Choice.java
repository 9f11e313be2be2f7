package dev.pleat.server.internal.openai;

import dev.pleat.runtime.Generation;
import dev.pleat.runtime.Step;
import dev.pleat.runtime.ToolCall;
import dev.pleat.server.internal.http.ApiError;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads one answer, and keeps the tokens that have not been sent. */
final class Choice {
    private final int index;
    private final Generation answer;
    private final boolean hasText;
    private final Iterator<Step> steps;
    private final List<Step> unsent = new ArrayList<>();
    private boolean first = true;
    private int offset;
    private int tokens;

    Choice(int index, Generation answer, boolean hasText) {
        this.index = index;
        this.answer = answer;
        this.hasText = hasText;
        steps = answer.steps().iterator();
    }

    Generation answer() {
        return answer;
    }

    int tokens() {
        return tokens;
    }

    /** Waits for a token, and says whether there was one. */
    boolean advance() {
        if (!steps.hasNext()) {
            return false;
        }
        unsent.add(steps.next());
        tokens++;
        return true;
    }

    /** A token that adds no text is sent with the next that does. */
    boolean hasNews() {
        return !hasText || !unsent.getLast().text().isEmpty();
    }

    /** The tokens that have not been sent. */
    Part take() {
        return take(List.of(), null);
    }

    /** The same, for an answer that has ended. */
    Part takeLast() {
        String finish = switch (answer.finishReason()) {
            case STOP -> "stop";
            case LENGTH -> "length";
            case TOOL_CALLS -> "tool_calls";
            case CANCELLED -> throw new ApiError(503, "cancelled", "The answer was cancelled. Send the request again.");
        };
        return take(answer.toolCalls(), finish);
    }

    private Part take(List<ToolCall> calls, @Nullable String finish) {
        StringBuilder text = new StringBuilder();
        unsent.forEach(step -> text.append(step.text()));
        Part part = new Part(index, first, text.toString(), List.copyOf(unsent), offset, calls, finish);
        unsent.clear();
        first = false;
        offset += text.codePointCount(0, text.length());
        return part;
    }
}
