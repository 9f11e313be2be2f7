package dev.pleat.runtime.internal.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;

/** The end of a decoder's chain that collects bytes. One that is not ASCII travels along the chain as a lone surrogate. */
final class ByteSink extends Decoder.Stage {
    private static final int ESCAPES = 0xDC00;

    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();

    private ByteSink() {
        super(null);
    }

    static byte[] bytesOf(String spelling, Decoder decoder) {
        ByteSink sink = new ByteSink();
        Decoder.Stage stages = decoder.feeding(sink);
        stages.accept("a"); // a text's first token may lose a space
        sink.bytes.reset();
        stages.accept(spelling);
        return sink.bytes.toByteArray();
    }

    static char escape(int value) {
        return (char) (ESCAPES + value);
    }

    @Override
    boolean wantsBytes() {
        return true;
    }

    @Override
    void accept(String text) {
        for (int at = 0; at < text.length(); ) {
            int codePoint = text.codePointAt(at);
            int end = at + Character.charCount(codePoint);
            if (codePoint < 0x80 || (codePoint & ~0xFF) == ESCAPES) {
                bytes.write(codePoint);
            } else {
                byte[] encoded = text.substring(at, end).getBytes(UTF_8);
                bytes.write(encoded, 0, encoded.length);
            }
            at = end;
        }
    }
}
