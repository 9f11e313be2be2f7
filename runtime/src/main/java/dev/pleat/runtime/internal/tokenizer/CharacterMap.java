package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.runtime.internal.regex.Unicode;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/**
 * SentencePiece's compiled normalization rules: the length of a double-array trie over UTF-8, the trie, and replacements
 * that each end in a zero. They are applied as the tokenizers library applies them, a grapheme or a character at a time.
 */
final class CharacterMap implements Normalizer {
    /** A grapheme of more bytes is not looked up whole. */
    private static final int MOST_GRAPHEME_BYTES = 5;

    private static final int MARKS = Unicode.categories("M");
    private static final int BREAKS = Unicode.categories("C") | Unicode.categories("Zl") | Unicode.categories("Zp");

    private final int[] trie;
    private final byte[] replacements;

    CharacterMap(String base64) {
        try {
            ByteBuffer bytes =
                    ByteBuffer.wrap(Base64.getDecoder().decode(base64)).order(ByteOrder.LITTLE_ENDIAN);
            int length = bytes.remaining() < 8 ? 0 : bytes.getInt();
            if (length < 4 || length > bytes.remaining()) {
                throw Refusal.damaged("its character map is cut short");
            }
            trie = new int[length / 4];
            bytes.asIntBuffer().get(trie);
            replacements = Arrays.copyOfRange(bytes.array(), 4 + length, bytes.capacity());
        } catch (IllegalArgumentException e) {
            throw Refusal.damaged("its character map is not Base64");
        }
    }

    /** The bytes in the longest replacement. */
    int growth() {
        int longest = 1;
        for (int at = 0, end; at < replacements.length; at = end + 1) {
            end = endOf(at);
            longest = Math.max(longest, end - at);
        }
        return longest;
    }

    @Override
    public String apply(String text) {
        StringBuilder result = new StringBuilder();
        for (int start = 0, end; start < text.length(); start = end) {
            end = graphemeEnd(text, start);
            String grapheme = text.substring(start, end);
            String whole = replacement(grapheme);
            if (whole != null) {
                result.append(whole);
            } else {
                grapheme.codePoints().forEach(each -> {
                    String character = new String(Character.toChars(each));
                    String replaced = replacement(character);
                    result.append(replaced == null ? character : replaced);
                });
            }
        }
        return result.toString();
    }

    /** Graphemes that are joined in other ways than by marks are all too long to matter. */
    private static int graphemeEnd(String text, int start) {
        int end = text.offsetByCodePoints(start, 1);
        if (text.startsWith("\r\n", start)) {
            return end + 1;
        } else if (Unicode.isIn(BREAKS, text.codePointAt(start)) && !isExtender(text.codePointAt(start))) {
            return end;
        }
        while (end < text.length() && isExtender(text.codePointAt(end))) {
            end = text.offsetByCodePoints(end, 1);
        }
        return end;
    }

    private static boolean isExtender(int character) {
        return Unicode.isIn(MARKS, character)
                || "\u200C\u200D\uFF9E\uFF9F\u0E33\u0EB3".indexOf(character) >= 0
                || (character >= 0x1F3FB && character <= 0x1F3FF);
    }

    /** That of the shortest rule that starts the text, or null. */
    private @Nullable String replacement(String text) {
        byte[] key = text.getBytes(UTF_8);
        int node = offset(trie[0]);
        for (int i = 0; i < key.length && key[i] != 0 && key.length <= MOST_GRAPHEME_BYTES; i++) {
            node ^= key[i] & 0xFF;
            int unit = unit(node);
            if ((unit & 0x8000_00FF) != (key[i] & 0xFF)) {
                return null;
            }
            node ^= offset(unit);
            if ((unit & 0x100) != 0) {
                int at = Math.min(unit(node) & Integer.MAX_VALUE, replacements.length);
                return new String(replacements, at, endOf(at) - at, UTF_8);
            }
        }
        return null;
    }

    private int unit(int node) {
        return node >= 0 && node < trie.length ? trie[node] : 0;
    }

    private static int offset(int unit) {
        return (unit >>> 10) << ((unit & 0x200) >>> 6);
    }

    private int endOf(int start) {
        int end = start;
        while (end < replacements.length && replacements[end] != 0) {
            end++;
        }
        return end;
    }
}
