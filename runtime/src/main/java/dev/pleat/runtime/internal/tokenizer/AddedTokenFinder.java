package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Unicode;
import java.util.BitSet;
import java.util.List;
import java.util.TreeMap;
import java.util.function.Function;

/** Cuts text at added tokens, taking the leftmost match and, of those, the longest. */
final class AddedTokenFinder {
    /** Bounds the work done at each position of a text. */
    private static final int LONGEST_TOKEN = 1024;

    /** Sorted, so that the spellings with a given prefix are one range, with the shortest first. */
    private final String[] spellings;

    private final AddedToken[] tokens;
    private final BitSet firstCharacters = new BitSet();

    AddedTokenFinder(List<AddedToken> added, Function<AddedToken, String> spelling) {
        TreeMap<String, AddedToken> sorted = new TreeMap<>();
        for (AddedToken token : added) {
            String text = Unicode.replaceLoneSurrogates(spelling.apply(token));
            if (text.length() > LONGEST_TOKEN) {
                throw Refusal.unsupported("an added token of more than " + LONGEST_TOKEN + " characters");
            }
            if (!text.isEmpty()) {
                sorted.put(text, token);
                firstCharacters.set(text.charAt(0));
            }
        }
        spellings = sorted.keySet().toArray(new String[0]);
        tokens = sorted.values().toArray(new AddedToken[0]);
    }

    /** Appends the id of each added token to {@code output}, and passes the text between them to {@code rest}. */
    void split(String text, boolean atStart, IntList output, PreTokenizer.Pieces rest) {
        int consumed = 0;
        for (int start = 0, end; start < text.length(); start = end) {
            int match = firstCharacters.get(text.charAt(start)) ? longestAt(text, start) : -1;
            end = start + (match < 0 ? 1 : spellings[match].length());
            if (match < 0 || (tokens[match].singleWord() && touchesWord(text, start, end))) {
                continue;
            }
            AddedToken token = tokens[match];
            int before = start;
            while (token.stripsLeft() && before > consumed && Unicode.isWhiteSpace(text.charAt(before - 1))) {
                before--;
            }
            if (before > consumed) {
                rest.accept(text.substring(consumed, before), atStart && consumed == 0);
            }
            output.add(token.id());
            consumed = token.stripsRight() ? skipWhiteSpace(text, Math.max(consumed, end)) : end;
        }
        if (consumed < text.length()) {
            rest.accept(text.substring(consumed), atStart && consumed == 0);
        }
    }

    private int longestAt(String text, int start) {
        int longest = -1;
        int low = 0;
        int high = spellings.length;
        for (int depth = 0; low < high && start + depth < text.length(); depth++) {
            char character = text.charAt(start + depth);
            low = firstAtLeast(character, depth, low, high);
            high = firstAtLeast(character + 1, depth, low, high);
            if (low < high && spellings[low].length() == depth + 1) {
                longest = low++;
            }
        }
        return longest;
    }

    private int firstAtLeast(int character, int depth, int low, int high) {
        while (low < high) {
            int middle = (low + high) >>> 1;
            if (spellings[middle].charAt(depth) < character) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }

    private static boolean touchesWord(String text, int start, int end) {
        return (start > 0 && Unicode.isWordCharacter(text.codePointBefore(start)))
                || (end < text.length() && Unicode.isWordCharacter(text.codePointAt(end)));
    }

    private static int skipWhiteSpace(String text, int from) {
        int end = from;
        while (end < text.length() && Unicode.isWhiteSpace(text.charAt(end))) {
            end++;
        }
        return end;
    }
}
