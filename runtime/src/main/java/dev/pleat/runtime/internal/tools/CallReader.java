package dev.pleat.runtime.internal.tools;

import dev.pleat.runtime.ToolCall;
import dev.pleat.runtime.internal.grammar.Lexicon;
import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.tokenizer.StreamDecoder;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** Parts one answer's tokens into text and calls. It holds back whatever could still begin a call, and the space before it. */
public final class CallReader {
    /** A token that has not been decoded, and where its symbols end. */
    private record Held(int token, int end) {}

    private final CallGrammar grammar;
    private final Lexicon lexicon;
    private final StreamDecoder decoder;
    private final List<Integer> symbols = new ArrayList<>();
    private final Queue<Held> held = new ArrayDeque<>();

    // Text ends at textEnd. After some space, the symbols from callStart on fit a call, which leaves this rule.
    private int textEnd;
    private int callStart;
    private @Nullable Rule rule;

    public CallReader(CallGrammar grammar, Lexicon lexicon, StreamDecoder decoder) {
        this.grammar = grammar;
        this.lexicon = lexicon;
        this.decoder = decoder;
        rule = grammar.calls();
    }

    /** Takes a token, and returns what is now known to be text. */
    public String next(int token) {
        int at = symbols.size();
        Arrays.stream(lexicon.symbols(token)).forEach(symbols::add);
        held.add(new Held(token, symbols.size()));
        while (rule != null && at < symbols.size()) {
            if (at == callStart && grammar.isLead(symbols.get(at))) {
                callStart = ++at;
                continue;
            }
            rule = rule.next(symbols.get(at++));
            if (rule == null && !grammar.isOnlyAtStart()) {
                at = ++callStart;
                textEnd = at;
                rule = grammar.calls();
            }
        }
        return release(rule == null ? symbols.size() : textEnd);
    }

    /** Ends the answer, and returns the rest of its text. */
    public String finish() {
        if (!isCalling()) {
            return release(symbols.size()) + decoder.finish();
        }
        // One token may hold both the text's end and what follows it.
        Held shared = held.peek();
        String text = "";
        if (shared != null && shared.end() - lexicon.symbols(shared.token()).length < textEnd) {
            text = decoder.next(shared.token());
            int surplus =
                    CallGrammar.text(symbols.subList(textEnd, shared.end())).length();
            text = text.substring(0, Math.max(0, text.length() - surplus));
        }
        return text + decoder.finish();
    }

    /** The calls whose arguments are whole, each with a new id. */
    public List<ToolCall> calls() {
        return isCalling() ? grammar.read(symbols.subList(callStart, symbols.size())) : List.of();
    }

    private boolean isCalling() {
        return rule != null && grammar.commits(symbols.size() - callStart);
    }

    private String release(int end) {
        StringBuilder text = new StringBuilder();
        while (!held.isEmpty() && held.element().end() <= end) {
            text.append(decoder.next(held.remove().token()));
        }
        return text.toString();
    }
}
