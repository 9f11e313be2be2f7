package dev.pleat.runtime.internal.generation;

import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.text.StopStrings;
import dev.pleat.runtime.internal.tokenizer.StreamDecoder;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import dev.pleat.runtime.internal.tools.CallReader;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns one answer's tokens into its text and its calls. Without a tokenizer there is neither. */
final class Transcript {
    private final StopStrings stopStrings;
    private final @Nullable StreamDecoder decoder;
    private final @Nullable CallReader reader;
    private @Nullable List<ToolCall> calls;

    Transcript(@Nullable TextCodec codec, Request request) {
        stopStrings = new StopStrings(request.options().stopStrings());
        decoder = codec == null
                ? null
                : codec.streamDecoder(request.continuation() ? request.prompt() : new int[0], true);
        Structure structure = request.structure();
        reader = decoder == null || structure == null || structure.calls() == null
                ? null
                : new CallReader(structure.calls(), structure.lexicon(), decoder);
    }

    /** The text that the token adds. */
    String next(int token) {
        return decoder == null ? "" : stopStrings.accept(reader == null ? decoder.next(token) : reader.next(token));
    }

    /** The text that was held back. */
    String finish() {
        if (decoder == null) {
            return "";
        }
        return stopStrings.accept(reader == null ? decoder.finish() : reader.finish()) + stopStrings.finish();
    }

    boolean foundStopString() {
        return stopStrings.found();
    }

    /** For an answer that has ended. */
    List<ToolCall> calls() {
        if (calls == null) {
            calls = reader == null || stopStrings.found() ? List.of() : List.copyOf(reader.calls());
        }
        return calls;
    }
}
