package dev.pleat.runtime.internal.tokenizer;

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

    static Normalizer replace(Regex pattern, String replacement) {
        return text -> pattern.replaceAll(text, replacement);
    }
}
