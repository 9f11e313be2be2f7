package dev.pleat.runtime.internal.tools;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.runtime.internal.grammar.Rule;
import dev.pleat.runtime.internal.grammar.Rules;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A fixed part of a call, from {@code at} on. Special tokens in it are markers, and an id's characters are left open. */
record Spelling(int[] symbols, int at) implements Rule {
    static Spelling of(String text, TextCodec codec) {
        IntStream.Builder symbols = IntStream.builder();
        int from = 0;
        for (int token : codec.encodeExactly(text)) {
            String marker = codec.isSpecial(token) ? codec.tokenOf(token) : null;
            // The encoder may also give a special token for what it does not know.
            if (marker != null && text.indexOf(marker, from) >= 0) {
                int found = text.indexOf(marker, from);
                addBytes(text.substring(from, found), symbols);
                symbols.add(MARKER + token);
                from = found + marker.length();
            }
        }
        addBytes(text.substring(from), symbols);
        return new Spelling(symbols.build().toArray(), 0);
    }

    private static void addBytes(String text, IntStream.Builder symbols) {
        for (byte value : text.getBytes(UTF_8)) {
            symbols.add(value & 0xFF);
        }
    }

    int length() {
        return symbols.length - at;
    }

    @Override
    public @Nullable Rule next(int symbol) {
        if (canEnd()
                || !(symbols[at] == CallSyntax.ID
                        ? symbol < 0x80 && Character.isLetterOrDigit(symbol)
                        : symbol == symbols[at])) {
            return null;
        }
        return length() == 1 ? Rules.END : new Spelling(symbols, at + 1);
    }

    @Override
    public boolean canEnd() {
        return length() == 0;
    }
}
