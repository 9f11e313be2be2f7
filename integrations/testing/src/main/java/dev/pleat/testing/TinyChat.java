package dev.pleat.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/**
 * A random Llama checkpoint with a token for each byte, and a template that knows tools. Left to itself it writes lowercase
 * letters that depend on its prompt, and never ends.
 */
public final class TinyChat {
    public static final int CONTEXT = 1 << 18;

    private static final int WIDTH = 32;
    private static final int VOCABULARY = 258;

    private static final String CONFIG = """
            {"model_type": "llama", "architectures": ["LlamaForCausalLM"], "vocab_size": 258, "eos_token_id": 257,
             "hidden_size": 32, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2,
             "num_key_value_heads": 2, "rms_norm_eps": 1e-6, "tie_word_embeddings": false, "max_position_embeddings": %s}
            """.formatted(CONTEXT);

    private static final String TEMPLATE = """
            {%- if tools %}{{ '<|im_start|>system\\n' + tools | tojson + '<|im_end|>\\n' }}{% endif %}
            {%- for message in messages %}
              {{- '<|im_start|>' + message.role + '\\n' + (message.content or '') }}
              {%- for call in message.tool_calls or [] %}
                {{- '<tool_call>\\n{"name": "' + call.function.name + '", "arguments": ' }}
                {{- call.function.arguments | tojson + '}\\n</tool_call>' }}
              {%- endfor %}
              {{- '<|im_end|>\\n' }}
            {%- endfor %}
            {%- if add_generation_prompt %}{{ '<|im_start|>assistant\\n' }}{% endif %}""";

    private final Random random;
    private final Map<String, Object> header = new LinkedHashMap<>();
    private final ByteBuffer data = ByteBuffer.allocate(1 << 17).order(ByteOrder.LITTLE_ENDIAN);

    private TinyChat(long seed) {
        random = new Random(seed);
    }

    /** Writes the checkpoint into a folder, which it returns. */
    public static Path write(Path folder, long seed) throws IOException {
        Files.createDirectories(folder);
        Files.writeString(folder.resolve("config.json"), CONFIG);
        Files.writeString(folder.resolve("tokenizer.json"), tokenizer());
        Files.writeString(
                folder.resolve("tokenizer_config.json"),
                new Gson().toJson(Map.of("eos_token", "<|im_end|>", "chat_template", TEMPLATE)));
        Files.write(folder.resolve("model.safetensors"), new TinyChat(seed).weights());
        return folder;
    }

    private static String tokenizer() {
        return """
            {"added_tokens": [
               {"id": 256, "content": "<|im_start|>", "special": true, "normalized": false},
               {"id": 257, "content": "<|im_end|>", "special": true, "normalized": false}],
             "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false},
             "decoder": {"type": "ByteLevel"},
             "model": {"type": "BPE", "merges": [], "vocab": %s}}
            """.formatted(new Gson().toJson(byteSpellings()));
    }

    private static Map<String, Integer> byteSpellings() {
        Map<String, Integer> ids = new LinkedHashMap<>();
        int unprintable = 0;
        for (int id = 0; id < 256; id++) {
            boolean hidden = id <= ' ' || (id >= 0x7F && id <= 0xA0) || id == 0xAD;
            ids.put(Character.toString(hidden ? 256 + unprintable++ : id), id);
        }
        return ids;
    }

    private byte[] weights() {
        add("model.embed_tokens", 0, VOCABULARY, VOCABULARY, WIDTH);
        for (String map : "self_attn.q self_attn.k self_attn.v self_attn.o mlp.gate mlp.up mlp.down".split(" ", -1)) {
            add("model.layers.0." + map + "_proj", 0, WIDTH, WIDTH, WIDTH);
        }
        for (String norm : List.of("layers.0.input_layernorm", "layers.0.post_attention_layernorm", "norm")) {
            add("model." + norm, 0, WIDTH, WIDTH);
        }
        // Every other logit is 0, and some letter's is all but always more.
        add("lm_head", 'a', 'z' + 1, VOCABULARY, WIDTH);
        byte[] json = new Gson().toJson(header).getBytes(UTF_8);
        return ByteBuffer.allocate(Long.BYTES + json.length + data.position())
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong(json.length)
                .put(json)
                .put(data.flip())
                .array();
    }

    /** Adds a tensor that is random from one row until another, and 0 elsewhere. */
    private void add(String name, int from, int until, int... shape) {
        int start = data.position();
        int columns = shape.length == 1 ? 1 : shape[1];
        for (int i = 0; i < shape[0] * columns; i++) {
            boolean filled = i >= from * columns && i < until * columns;
            data.putFloat(filled ? (float) (random.nextGaussian() * 0.6) : 0);
        }
        header.put(
                name + ".weight",
                Map.of("dtype", "F32", "shape", shape, "data_offsets", List.of(start, data.position())));
    }
}
