package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Unicode;
import java.util.Arrays;

/** The normalizers that BERT's is made of. */
enum Cleaning implements Normalizer {
    /** Drops control characters, and makes all white space plain. */
    CONTROLS,
    /** Makes each Chinese character a word. */
    IDEOGRAPHS,
    /** Drops the marks that take no space, once they are apart from their letters. */
    ACCENTS,
    MARKS,
    /** Each character by itself, so a final sigma is like any other. */
    LOWERCASE;

    private static final int OTHERS = Unicode.categories("Cc") | Unicode.categories("Cf") | Unicode.categories("Co");
    private static final int NON_SPACING = Unicode.categories("Mn");
    private static final int ALL_MARKS = Unicode.categories("M");
    private static final int DOTTED_CAPITAL_I = 0x130;

    /** The first and last of each range. */
    private static final int[] CHINESE = {
        0x3400, 0x4DBF, 0x4E00, 0x9FFF, 0xF900, 0xFAFF, 0x20000, 0x2A6DF, 0x2A700, 0x2B81F, 0x2B920, 0x2CEAF, 0x2F800,
        0x2FA1F
    };

    @Override
    public String apply(String text) {
        StringBuilder result = new StringBuilder();
        (this == ACCENTS ? NormalForm.NFD.apply(text) : text).codePoints().forEach(each -> append(each, result));
        return result.toString();
    }

    private void append(int character, StringBuilder result) {
        switch (this) {
            case CONTROLS -> {
                boolean control = character == Unicode.REPLACEMENT || Unicode.isIn(OTHERS, character);
                if (!control || "\t\n\r".indexOf(character) >= 0) {
                    result.appendCodePoint(Unicode.isWhiteSpace(character) ? ' ' : character);
                }
            }
            case IDEOGRAPHS -> {
                int place = Arrays.binarySearch(CHINESE, character);
                String space = place >= 0 || place % 2 == 0 ? " " : "";
                result.append(space).appendCodePoint(character).append(space);
            }
            case ACCENTS, MARKS -> {
                if (!Unicode.isIn(this == MARKS ? ALL_MARKS : NON_SPACING, character)) {
                    result.appendCodePoint(character);
                }
            }
            case LOWERCASE ->
                result.appendCodePoint(Character.toLowerCase(character))
                        .append(character == DOTTED_CAPITAL_I ? "\u0307" : "");
        }
    }
}
