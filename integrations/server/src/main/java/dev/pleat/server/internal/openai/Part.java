package dev.pleat.server.internal.openai;

import dev.pleat.runtime.Step;
import dev.pleat.runtime.ToolCall;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Some of one choice: what a chunk of a stream carries, or all of it.
 *
 * @param first whether nothing of this choice came before
 * @param steps the tokens behind the text
 * @param offset the characters of the answer that came before
 * @param finish null until the choice has ended
 */
record Part(
        int index,
        boolean first,
        String text,
        List<Step> steps,
        int offset,
        List<ToolCall> calls,
        @Nullable String finish) {}
