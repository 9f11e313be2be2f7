package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.kernels.PleatException;

/** Decodes ids one at a time, holding back the bytes of a character until it is whole. For one thread at a time. */
public final class StreamDecoder {
    private final Tokens tokens;
    private final boolean skipSpecial;
    private final StringBuilder ready = new StringBuilder();
    private final Decoder.Stage stages;

    StreamDecoder(Tokens tokens, Decoder decoder, boolean skipSpecial) {
        this.tokens = tokens;
        this.skipSpecial = skipSpecial;
        this.stages = decoder.feeding(new Decoder.Stage(null) {
            @Override
            void accept(String text) {
                ready.append(text);
            }
        });
    }

    /** The text that {@code id} completes, which may be empty. An id beyond the vocabulary has no text. */
    public String next(int id) {
        checked(id);
        String spelling = skipSpecial && tokens.isSpecial(id) ? null : tokens.spellingToDecode(id);
        if (spelling != null) {
            stages.accept(spelling);
        }
        return takeReady();
    }

    /** Ends the text. A character left incomplete is returned as U+FFFD. */
    public String finish() {
        stages.finish();
        return takeReady();
    }

    static int checked(int id) {
        if (id < 0) {
            throw new PleatException(
                    "Token id " + id + " is negative. Decode only ids that a tokenizer or model gave.");
        }
        return id;
    }

    private String takeReady() {
        String text = ready.toString();
        ready.setLength(0);
        return text;
    }
}
