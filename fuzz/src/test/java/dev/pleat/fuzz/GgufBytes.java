package dev.pleat.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.List;

/** Writes the header of a GGUF file that has no tensors. */
final class GgufBytes {
    static final int UINT8 = 0;
    static final int INT32 = 5;
    static final int FLOAT32 = 6;
    static final int STRING = 8;
    static final int ARRAY = 9;

    private final ByteArrayOutputStream out = new ByteArrayOutputStream();

    GgufBytes(long keys) {
        out.writeBytes("GGUF".getBytes(UTF_8));
        int32(3).int64(0).int64(keys);
    }

    /** A vocabulary for llama.cpp's {@code gpt2} or {@code llama} tokenizer. */
    static byte[] vocabulary(String model) {
        List<String> tokens = List.of("<unk>", "<s>", "</s>", "a", "b", "ab", "▁", "<0x41>");
        GgufBytes file = new GgufBytes(9);
        file.string("general.architecture").int32(STRING).string("llama");
        file.string("tokenizer.ggml.model").int32(STRING).string(model);
        file.string("tokenizer.ggml.pre").int32(STRING).string(model.equals("gpt2") ? "gpt-2" : "default");
        file.string("tokenizer.ggml.bos_token_id").int32(INT32).int32(1);
        file.string("tokenizer.ggml.eos_token_id").int32(INT32).int32(2);
        file.array("tokenizer.ggml.merges", STRING, 1).string("a b");
        file.array("tokenizer.ggml.tokens", STRING, tokens.size());
        tokens.forEach(file::string);
        file.array("tokenizer.ggml.token_type", INT32, tokens.size());
        List.of(2, 3, 3, 1, 1, 1, 4, 6).forEach(file::int32);
        file.array("tokenizer.ggml.scores", FLOAT32, tokens.size());
        tokens.forEach(token -> file.int32(Float.floatToIntBits(-token.length())));
        return file.bytes();
    }

    /** Starts an array, whose elements the caller writes. */
    GgufBytes array(String key, int type, long count) {
        return string(key).int32(ARRAY).int32(type).int64(count);
    }

    GgufBytes string(String text) {
        int64(text.getBytes(UTF_8).length).out.writeBytes(text.getBytes(UTF_8));
        return this;
    }

    GgufBytes int32(int value) {
        for (int shift = 0; shift < Integer.SIZE; shift += Byte.SIZE) {
            out.write(value >> shift);
        }
        return this;
    }

    GgufBytes int64(long value) {
        return int32((int) value).int32((int) (value >> Integer.SIZE));
    }

    byte[] bytes() {
        return out.toByteArray();
    }
}
