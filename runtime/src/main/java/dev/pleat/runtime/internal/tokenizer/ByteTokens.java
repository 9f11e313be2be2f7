package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.jspecify.annotations.Nullable;

/** The tokens {@code <0x00>} to {@code <0xFF>}, with which SentencePiece spells a character that has no token. */
final class ByteTokens {
    private static final String HEX_DIGITS = "0123456789ABCDEF";

    private final int[] ids = new int[256];

    ByteTokens(Vocabulary vocabulary) {
        char[] token = "<0x00>".toCharArray();
        for (int value = 0; value < ids.length; value++) {
            token[3] = HEX_DIGITS.charAt(value / 16);
            token[4] = HEX_DIGITS.charAt(value % 16);
            ids[value] = vocabulary.idOf(token, 0, token.length);
        }
    }

    /** The byte that {@code token} stands for, or -1 if it is not a byte token. */
    static int valueOf(String token) {
        if (token.length() != 6 || !token.startsWith("<0x") || !token.endsWith(">")) {
            return -1;
        }
        int high = HEX_DIGITS.indexOf(Character.toUpperCase(token.charAt(3)));
        int low = HEX_DIGITS.indexOf(Character.toUpperCase(token.charAt(4)));
        return high < 0 || low < 0 ? -1 : 16 * high + low;
    }

    /** The ids of the character's UTF-8 bytes, or null if the vocabulary lacks one of them. */
    int @Nullable [] spell(int codePoint) {
        byte[] bytes = new String(Character.toChars(codePoint)).getBytes(UTF_8);
        int[] spelling = new int[bytes.length];
        for (int i = 0; i < bytes.length; i++) {
            spelling[i] = ids[bytes[i] & 0xFF];
            if (spelling[i] < 0) {
                return null;
            }
        }
        return spelling;
    }
}
