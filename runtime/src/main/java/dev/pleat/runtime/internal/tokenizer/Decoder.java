package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns tokens back into text, as a chain of stages through which they flow one at a time. */
interface Decoder {
    /** Passes tokens on as they are. */
    Decoder VERBATIM = next -> next;

    /** Puts a space between tokens, as the tokenizers library does for a file with no decoder. */
    Decoder SPACED = rewriting((token, isFirst) -> isFirst ? token : " " + token);

    /** Reads tokens written in the {@link ByteAlphabet}. */
    Decoder BYTE_LEVEL = next -> new Utf8Stage(next, false) {
        @Override
        void accept(String token) {
            acceptBytes(ByteAlphabet.decode(token));
        }
    };

    /** Joins runs of {@link ByteTokens} into characters. */
    Decoder BYTE_FALLBACK = next -> new Utf8Stage(next, true) {
        @Override
        void accept(String token) {
            int value = ByteTokens.valueOf(token);
            if (value >= 0) {
                acceptBytes((byte) value);
            } else {
                abandonCharacter();
                next.accept(token);
            }
        }
    };

    /** One step's state while it decodes one text. */
    abstract class Stage {
        private final @Nullable Stage following;

        Stage(@Nullable Stage following) {
            this.following = following;
        }

        abstract void accept(String token);

        /** Whether the chain ends in a {@link ByteSink}, which takes bytes as they are. */
        boolean wantsBytes() {
            return following != null && following.wantsBytes();
        }

        /** Passes on whatever is held back. */
        void finish() {
            if (following != null) {
                following.finish();
            }
        }
    }

    interface Rewrite {
        String apply(String token, boolean isFirst);
    }

    Stage feeding(Stage next);

    default Decoder then(Decoder second) {
        return next -> feeding(second.feeding(next));
    }

    static Decoder replace(Regex pattern, String replacement) {
        return rewriting((token, isFirst) -> pattern.replaceAll(token, replacement));
    }

    /** Turns markers into spaces, except that those of the first token are dropped if encoding prepends one. */
    static Decoder metaspace(String marker, boolean prepends) {
        return rewriting((token, isFirst) -> token.replace(marker, isFirst && prepends ? "" : " "));
    }

    /** Joins the pieces of words. A clean-up takes the space from before some punctuation and endings. */
    static Decoder wordPiece(String prefix, boolean cleanUp) {
        return rewriting((token, isFirst) -> {
            String text = isFirst ? token : token.startsWith(prefix) ? token.substring(prefix.length()) : " " + token;
            if (!cleanUp) {
                return text;
            }
            for (String ending : List.of(" .", " ?", " !", " ,", " ' ", " n't", " 'm", " 's", " 've", " 're")) {
                text = text.replace(ending, ending.trim());
            }
            return text.replace(" do not", " don't");
        });
    }

    /** Drops up to {@code count} of {@code character} from the start of the whole text. */
    static Decoder stripStart(String character, int count) {
        return next -> new Stage(next) {
            private int remaining = count;

            @Override
            void accept(String text) {
                int start = 0;
                while (remaining > 0 && text.startsWith(character, start)) {
                    start += character.length();
                    remaining--;
                }
                if (start < text.length()) {
                    remaining = 0;
                    next.accept(text.substring(start));
                }
            }
        };
    }

    private static Decoder rewriting(Rewrite rewrite) {
        return next -> new Stage(next) {
            private boolean isFirst = true;

            @Override
            void accept(String token) {
                next.accept(rewrite.apply(token, isFirst));
                isFirst = false;
            }
        };
    }
}
