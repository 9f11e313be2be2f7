package dev.pleat.cli;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * A Llama checkpoint whose output can be worked out on paper. A token's id is its byte, its embedding is one-hot, and
 * the block adds nothing. So the head alone decides: the next in {@link #RECITAL} gets a logit of {@link #lead}, and
 * every other token gets 0.
 */
record AlphabetModel(double lead, boolean chats) {
    static final AlphabetModel USUAL = new AlphabetModel(8, true);
    static final int BEGIN = 256;
    static final int END = 257;
    static final int VOCABULARY = 258;
    static final int CONTEXT = 256;
    static final int WIDTH = 288;
    static final int MLP_WIDTH = 32;

    /** The chat template ends in its first character, and the end token follows its last. */
    static final String RECITAL = ">abcdefghijklmnopqrstuvwxyzé";

    static final String ANSWER = RECITAL.substring(1);

    private static final String TEMPLATE =
            "{% for message in messages %}{{ message.role }}={{ message.content }};{% endfor %}>";

    static int[] bytesOf(String text) {
        byte[] bytes = text.getBytes(UTF_8);
        return IntStream.range(0, bytes.length).map(i -> bytes[i] & 0xFF).toArray();
    }

    /** The probability of the token that the model expects. */
    double confidence() {
        return Math.exp(lead) / (Math.exp(lead) + VOCABULARY - 1);
    }

    /** The probability of each other token. */
    double doubt() {
        return (1 - confidence()) / (VOCABULARY - 1);
    }

    /** Returns the folder, as an argument. */
    String write(Path folder) throws IOException {
        Files.createDirectories(folder);
        Files.writeString(folder.resolve("config.json"), """
                {"model_type": "llama", "architectures": ["LlamaForCausalLM"], "vocab_size": 258, "hidden_size": 288,
                 "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 9, "num_key_value_heads": 9,
                 "max_position_embeddings": 256, "rms_norm_eps": 1e-12, "rope_theta": 10000, "hidden_act": "silu",
                 "tie_word_embeddings": false, "bos_token_id": 256, "eos_token_id": 257}""");
        Map<String, String> settings = new HashMap<>(Map.of("bos_token", "<s>", "eos_token", "</s>"));
        if (chats) {
            settings.put("chat_template", TEMPLATE);
        }
        Files.writeString(folder.resolve("tokenizer_config.json"), new Gson().toJson(settings));
        Files.writeString(folder.resolve("tokenizer.json"), tokenizer());
        Files.write(folder.resolve("model.safetensors"), safetensors(tensors()));
        return folder.toString();
    }

    private static String tokenizer() {
        // Byte-level vocabularies spell an unprintable byte as the next free character from U+0100 on.
        Map<String, Integer> vocabulary = new LinkedHashMap<>();
        int free = 256;
        for (int id = 0; id < 256; id++) {
            boolean printable = (id > 32 && id < 127) || (id > 160 && id != 173);
            vocabulary.put(Character.toString(printable ? id : free++), id);
        }
        return """
                {"added_tokens": [{"id": 256, "content": "<s>", "special": true, "normalized": false},
                                  {"id": 257, "content": "</s>", "special": true, "normalized": false}],
                 "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false, "use_regex": true},
                 "post_processor": {"type": "TemplateProcessing",
                   "single": [{"SpecialToken": {"id": "<s>", "type_id": 0}}, {"Sequence": {"id": "A", "type_id": 0}}],
                   "special_tokens": {"<s>": {"id": "<s>", "ids": [256], "tokens": ["<s>"]}}},
                 "decoder": {"type": "ByteLevel"},
                 "model": {"type": "BPE", "merges": [], "vocab": %s}}""".formatted(new Gson().toJson(vocabulary));
    }

    private record Tensor(float[] values, int... shape) {
        static Tensor zeros(int rows, int columns) {
            return new Tensor(new float[rows * columns], rows, columns);
        }

        /** Where the values do not matter, these keep the matrix from being stored as a sparse one. */
        static Tensor dense(int rows, int columns) {
            Tensor tensor = zeros(rows, columns);
            Arrays.fill(tensor.values(), 0.01f);
            return tensor;
        }
    }

    private Map<String, Tensor> tensors() {
        Tensor embedding = Tensor.zeros(VOCABULARY, WIDTH);
        for (int token = 0; token < VOCABULARY; token++) {
            embedding.values()[token * WIDTH + token] = 1;
        }
        Tensor head = Tensor.zeros(VOCABULARY, WIDTH);
        int[] recital = bytesOf(RECITAL);
        for (int i = 0; i < recital.length; i++) {
            int next = i + 1 < recital.length ? recital[i + 1] : END;
            // The final norm turns a one-hot's 1 into the root of the width.
            head.values()[next * WIDTH + recital[i]] = (float) (lead / Math.sqrt(WIDTH));
        }
        Tensor gain = new Tensor(new float[WIDTH], WIDTH);
        Arrays.fill(gain.values(), 1);

        Map<String, Tensor> tensors = new LinkedHashMap<>();
        tensors.put("model.embed_tokens", embedding);
        tensors.put("model.layers.0.input_layernorm", gain);
        for (String name : List.of("q", "k", "v")) {
            tensors.put("model.layers.0.self_attn." + name + "_proj", Tensor.dense(WIDTH, WIDTH));
        }
        tensors.put("model.layers.0.self_attn.o_proj", Tensor.zeros(WIDTH, WIDTH));
        tensors.put("model.layers.0.post_attention_layernorm", gain);
        tensors.put("model.layers.0.mlp.gate_proj", Tensor.dense(MLP_WIDTH, WIDTH));
        tensors.put("model.layers.0.mlp.up_proj", Tensor.dense(MLP_WIDTH, WIDTH));
        tensors.put("model.layers.0.mlp.down_proj", Tensor.zeros(WIDTH, MLP_WIDTH));
        tensors.put("model.norm", gain);
        tensors.put("lm_head", head);
        return tensors;
    }

    private static byte[] safetensors(Map<String, Tensor> tensors) {
        Map<String, Object> entries = new LinkedHashMap<>();
        int size = 0;
        for (Map.Entry<String, Tensor> entry : tensors.entrySet()) {
            int end = size + Float.BYTES * entry.getValue().values().length;
            entries.put(
                    entry.getKey() + ".weight",
                    Map.of("dtype", "F32", "shape", entry.getValue().shape(), "data_offsets", List.of(size, end)));
            size = end;
        }
        byte[] header = new Gson().toJson(entries).getBytes(UTF_8);
        ByteBuffer file = ByteBuffer.allocate(Long.BYTES + header.length + size).order(LITTLE_ENDIAN);
        FloatBuffer data = file.putLong(header.length).put(header).asFloatBuffer();
        tensors.values().forEach(tensor -> data.put(tensor.values()));
        return file.array();
    }
}
