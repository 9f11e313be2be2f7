package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;
import dev.pleat.runtime.internal.regex.Unicode;

/** Rewrites text before it is cut into words. */
interface Normalizer {
    Normalizer NONE = text -> text;

    String apply(String text);

    default Normalizer then(Normalizer next) {
        return text -> next.apply(apply(text));
    }

    static Normalizer prepend(String prefix) {
        return text -> text.isEmpty() ? text : prefix + text;
    }

    static Normalizer strip(boolean left, boolean right) {
        return text -> {
            int start = 0;
            int end = text.length();
            while (left && start < end && Unicode.isWhiteSpace(text.charAt(start))) {
                start++;
            }
            while (right && start < end && Unicode.isWhiteSpace(text.charAt(end - 1))) {
                end--;
            }
            return text.substring(start, end);
        };
    }

    static Normalizer replace(Regex pattern, String replacement) {
        return text -> pattern.replaceAll(text, replacement);
    }
}
