package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tokenizer;
import dev.pleat.runtime.internal.regex.Unicode;
import java.io.Reader;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A tokenizer, read from a tokenizer.json or a GGUF vocabulary. Immutable.
 *
 * <p>A lone surrogate is not text in any encoding that a model knows, so it is encoded as U+FFFD.
 */
public final class TextCodec implements Tokenizer {
    private final Tokens tokens;
    private final Encoder encoder;
    private final Template template;
    private final @Nullable PairTemplate pairTemplate;
    private final Decoder decoder;

    TextCodec(Tokens tokens, Encoder encoder, Template template, @Nullable PairTemplate pairTemplate, Decoder decoder) {
        this.pairTemplate = pairTemplate;
        this.tokens = tokens;
        this.encoder = encoder;
        this.template = template;
        this.decoder = decoder;
    }

    /** Reads a tokenizer.json to its end and leaves it open. Errors are reported under {@code sourceName}. */
    public static TextCodec fromTokenizerJson(String sourceName, Reader json) {
        return JsonDocument.read(sourceName, json, TokenizerJson::read);
    }

    /** The tokenizer that a GGUF file describes. Errors are reported under {@code sourceName}. */
    public static TextCodec fromGguf(String sourceName, GgufVocabulary vocabulary) {
        try {
            return new GgufTokenizer(vocabulary).build();
        } catch (Refusal refusal) {
            throw refusal.naming(sourceName);
        }
    }

    /** As the tokenizers library does it, a character at a time. */
    public static String lowercase(String text) {
        return Cleaning.LOWERCASE.apply(text);
    }

    @Override
    public int[] encode(String text) {
        return template.around(encodeExactly(text));
    }

    @Override
    public int[] encodeExactly(String text) {
        return encoder.encode(Unicode.replaceLoneSurrogates(text));
    }

    /** As {@link #encode}, with the end of the text cut off if it would have more tokens than this. */
    public Marked encode(String text, int mostTokens) {
        return mark(encodeExactly(text), mostTokens);
    }

    /** The same, for a text that has been encoded exactly. */
    public Marked mark(int[] all, int mostTokens) {
        int kept = Math.max(0, Math.min(all.length, mostTokens - template.before().length - template.after().length));
        int[] ids = template.around(Arrays.copyOf(all, kept));
        return new Marked(ids, ids.length, all.length - kept);
    }

    public Marked encodePair(String first, String second, int mostTokens) {
        if (pairTemplate == null) {
            throw new PleatException("This model's tokenizer does not say how to join two texts. Give it one.");
        }
        return pairTemplate.around(encodeExactly(first), encodeExactly(second), mostTokens);
    }

    @Override
    public String decode(int[] ids) {
        StreamDecoder stream = streamDecoder(new int[0], false);
        StringBuilder text = new StringBuilder();
        for (int id : ids) {
            text.append(stream.next(id));
        }
        return text.append(stream.finish()).toString();
    }

    /**
     * A decoder for the ids that follow {@code context}, which may be empty. The context's own text is not returned;
     * it tells the decoder whether it is at the start of the text, where SentencePiece drops a space.
     */
    public StreamDecoder streamDecoder(int[] context, boolean skipSpecial) {
        StreamDecoder stream = new StreamDecoder(tokens, decoder, skipSpecial);
        for (int id : context) {
            stream.next(id);
        }
        return stream;
    }

    @Override
    public byte[] bytes(int token) {
        String spelling = tokens.spellingToDecode(StreamDecoder.checked(token));
        return spelling == null ? new byte[0] : ByteSink.bytesOf(spelling, decoder);
    }

    @Override
    public int vocabularySize() {
        return tokens.size();
    }

    /** The id of a token as the vocabulary spells it, or -1. */
    public int idOf(String token) {
        return tokens.idOf(token);
    }

    /** The token as the vocabulary spells it, or null if none has this id. */
    public @Nullable String tokenOf(int id) {
        return tokens.tokenOf(id);
    }

    /** Whether the token is a marker, such as the end of a turn, and not text. */
    public boolean isSpecial(int id) {
        return tokens.isSpecial(id);
    }
}
