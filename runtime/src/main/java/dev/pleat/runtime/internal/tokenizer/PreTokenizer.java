package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;

/** Cuts text into the words that no token may span, passing each on as it is found. */
interface PreTokenizer {
    PreTokenizer NONE = next -> next;

    /** Writes each word in the {@link ByteAlphabet}. */
    PreTokenizer BYTES = next -> (text, atStart) -> next.accept(ByteAlphabet.encode(text), atStart);

    interface Pieces {
        /** Takes a piece that is not empty. {@code atStart} says that it begins the whole text. */
        void accept(String text, boolean atStart);
    }

    /** Which pieces get a leading space, if they lack one. */
    enum Prepend {
        ALWAYS,
        FIRST,
        NEVER
    }

    Pieces feeding(Pieces next);

    default PreTokenizer then(PreTokenizer second) {
        return next -> feeding(second.feeding(next));
    }

    static PreTokenizer prefix(String space, Prepend scheme) {
        return next -> (text, atStart) -> {
            boolean wanted = scheme == Prepend.ALWAYS || (scheme == Prepend.FIRST && atStart);
            next.accept(wanted && !text.startsWith(space) ? space + text : text, atStart);
        };
    }

    /** SentencePiece's handling of spaces: each becomes {@code marker} and, if {@code split}, starts a word. */
    static PreTokenizer metaspace(String marker, Prepend scheme, boolean split) {
        PreTokenizer marking = next -> (text, atStart) -> next.accept(text.replace(" ", marker), atStart);
        return marking.then(prefix(marker, scheme))
                .then(split ? new Split(Regex.literal(marker), Split.Behavior.MERGED_WITH_NEXT, false) : NONE);
    }
}
