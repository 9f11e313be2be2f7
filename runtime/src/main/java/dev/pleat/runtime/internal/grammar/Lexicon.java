package dev.pleat.runtime.internal.grammar;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;

/** A vocabulary, arranged to say quickly which tokens a rule allows. Immutable. */
public final class Lexicon {
    private final TextCodec codec;
    private final List<Integer> markers = new ArrayList<>();

    // Plain tokens are whole characters that a JSON string need not escape, as nearly all are.
    private final BitSet plain = new BitSet();
    private final int[] plainLengths;
    private final int longestPlain;
    private final TokenTrie plainTrie;
    private final TokenTrie otherTrie;

    public Lexicon(TextCodec codec) {
        this.codec = codec;
        byte[][] bytes = new byte[codec.vocabularySize()][];
        plainLengths = new int[bytes.length];
        List<Integer> plainIds = new ArrayList<>();
        List<Integer> otherIds = new ArrayList<>();
        for (int id = 0; id < bytes.length; id++) {
            bytes[id] = codec.bytes(id);
            if (codec.isSpecial(id)) {
                markers.add(id);
            } else if (bytes[id].length > 0) {
                plainLengths[id] = plainLength(bytes[id]);
                plain.set(id, plainLengths[id] > 0);
                (plain.get(id) ? plainIds : otherIds).add(id);
            }
        }
        longestPlain = Arrays.stream(plainLengths).max().orElse(0);
        plainTrie = new TokenTrie(plainIds, bytes);
        otherTrie = new TokenTrie(otherIds, bytes);
    }

    /** What a token is to a {@link Rule}. */
    public int[] symbols(int token) {
        if (codec.isSpecial(token)) {
            return new int[] {Rule.MARKER + token};
        }
        byte[] bytes = codec.bytes(token);
        return IntStream.range(0, bytes.length).map(i -> bytes[i] & 0xFF).toArray();
    }

    BitSet allowed(State state) {
        BitSet allowed = new BitSet(plainLengths.length);
        int room = state.rule().room();
        if (room == Rule.UNKNOWN) {
            plainTrie.addAllowed(state, allowed);
        } else {
            allowed.or(plain);
            for (int id = 0; room < longestPlain && id < plainLengths.length; id++) {
                if (plainLengths[id] > room) {
                    allowed.clear(id);
                }
            }
        }
        otherTrie.addAllowed(state, allowed);
        for (int marker : markers) {
            allowed.set(marker, state.rule().next(Rule.MARKER + marker) != null);
        }
        return allowed;
    }

    /** The number of characters, or 0 if the token is not plain. */
    private static int plainLength(byte[] bytes) {
        String text = new String(bytes, UTF_8);
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c < ' ' || c == '"' || c == '\\' || c == 0xFFFD) {
                return 0;
            }
        }
        return text.codePointCount(0, text.length());
    }
}
