package dev.pleat.loader.internal.checkpoint;

import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Part;
import dev.pleat.loader.internal.family.Storage;
import dev.pleat.loader.internal.family.Storage.Habit;
import dev.pleat.loader.internal.file.Config;
import java.util.Arrays;
import java.util.List;
import java.util.Set;

/**
 * How transformers saves one family.
 *
 * @param prefixes where the model's body may lie, which depends on the class and the version that saved it
 * @param defaults what transformers assumes for keys that a config.json leaves out
 */
record ModelType(Family family, Storage storage, List<String> prefixes, Config defaults) {
    private static final Storage LLAMA_BLOCKS = Storage.NONE
            .with(Part.TOKENS, "embed_tokens")
            .with(Part.FINAL_NORM, "norm")
            .with(Part.HEAD, "lm_head")
            .with(Part.ATTENTION_NORM, "layers.#.input_layernorm")
            .with(Part.OUTPUT, "layers.#.self_attn.o_proj")
            .with(Part.MLP_NORM, "layers.#.post_attention_layernorm")
            .with(Part.DOWN, "layers.#.mlp.down_proj");

    private static final Storage LLAMA = LLAMA_BLOCKS
            .with(Part.QUERY, "layers.#.self_attn.q_proj")
            .with(Part.KEY, "layers.#.self_attn.k_proj")
            .with(Part.VALUE, "layers.#.self_attn.v_proj")
            .with(Part.QUERY_NORM, "layers.#.self_attn.q_norm")
            .with(Part.KEY_NORM, "layers.#.self_attn.k_norm")
            .with(Part.GATE, "layers.#.mlp.gate_proj")
            .with(Part.UP, "layers.#.mlp.up_proj");

    private static final Storage GEMMA3 = LLAMA.with(Part.ATTENTION_OUTPUT_NORM, "layers.#.post_attention_layernorm")
            .with(Part.MLP_NORM, "layers.#.pre_feedforward_layernorm")
            .with(Part.MLP_OUTPUT_NORM, "layers.#.post_feedforward_layernorm")
            .with(Habit.GAIN_LESS_ONE);

    private static final Storage PHI3 = LLAMA_BLOCKS
            .with(Part.QUERY_KEY_VALUE, "layers.#.self_attn.qkv_proj")
            .with(Part.GATE_UP, "layers.#.mlp.gate_up_proj");

    /** As GPTQModel saves it. */
    private static final Storage PHI3_SPLIT =
            PHI3.with(Part.GATE, "layers.#.mlp.gate_proj").with(Part.UP, "layers.#.mlp.up_proj");

    private static final Storage GPT2 = Storage.NONE
            .with(Part.TOKENS, "wte")
            .with(Part.POSITIONS, "wpe")
            .with(Part.FINAL_NORM, "ln_f")
            .with(Part.HEAD, "lm_head")
            .with(Part.ATTENTION_NORM, "h.#.ln_1")
            .with(Part.QUERY_KEY_VALUE, "h.#.attn.c_attn")
            .with(Part.OUTPUT, "h.#.attn.c_proj")
            .with(Part.MLP_NORM, "h.#.ln_2")
            .with(Part.UP, "h.#.mlp.c_fc")
            .with(Part.DOWN, "h.#.mlp.c_proj")
            .with(Habit.TRANSPOSED_PROJECTIONS);

    private static final Storage OPT = Storage.NONE
            .with(Part.TOKENS, "embed_tokens")
            .with(Part.POSITIONS, "embed_positions")
            .with(Part.PROJECT_IN, "project_in")
            .with(Part.PROJECT_OUT, "project_out")
            .with(Part.FINAL_NORM, "final_layer_norm")
            .with(Part.HEAD, "lm_head")
            .with(Part.ATTENTION_NORM, "layers.#.self_attn_layer_norm")
            .with(Part.QUERY, "layers.#.self_attn.q_proj")
            .with(Part.KEY, "layers.#.self_attn.k_proj")
            .with(Part.VALUE, "layers.#.self_attn.v_proj")
            .with(Part.OUTPUT, "layers.#.self_attn.out_proj")
            .with(Part.MLP_NORM, "layers.#.final_layer_norm")
            .with(Part.UP, "layers.#.fc1")
            .with(Part.DOWN, "layers.#.fc2");

    private static final String ROTARY = "rms_norm_eps: 1e-6, rope_theta: 1e4, tie_word_embeddings: false, ";
    private static final String ENCODER = "layer_norm_eps: 1e-12, max_position_embeddings: 512";
    private static final String QWEN =
            ROTARY + "max_position_embeddings: 32768, sliding_window: 4096, max_window_layers: 28";

    /** Gemma 3's multimodal configurations leave out every value that equals its default, sizes included. */
    private static final String GEMMA3_DEFAULTS = "hidden_size: 2304, num_hidden_layers: 26, num_attention_heads: 8,"
            + " head_dim: 256, query_pre_attn_scalar: 256, max_position_embeddings: 131072, rms_norm_eps: 1e-6,"
            + " rope_theta: 1e6, rope_local_base_freq: 1e4, sliding_window: 4096, sliding_window_pattern: 6";

    static ModelType of(Config config) {
        return switch (config.string("model_type")) {
            case "llama" -> type(Family.LLAMA, LLAMA, ROTARY + "max_position_embeddings: 2048", "model.", "");
            case "mistral", "ministral" ->
                type(
                        Family.MISTRAL,
                        LLAMA,
                        ROTARY + "max_position_embeddings: 131072, sliding_window: 4096",
                        "model.",
                        "");
            case "qwen2" -> type(Family.QWEN2, LLAMA, QWEN, "model.", "");
            case "qwen3" -> type(Family.QWEN3, LLAMA, QWEN + ", head_dim: 128", "model.", "");
            case "gemma3_text" -> type(Family.GEMMA3, GEMMA3, GEMMA3_DEFAULTS, "model.", "");
            case "gemma3" ->
                type(
                        Family.GEMMA3,
                        GEMMA3,
                        GEMMA3_DEFAULTS,
                        "language_model.model.",
                        "model.language_model.",
                        "model.");
            case "phi3" ->
                type(Family.PHI3, PHI3, ROTARY + "rms_norm_eps: 1e-5, max_position_embeddings: 4096", "model.", "");
            case "gpt2" -> type(Family.GPT2, GPT2, "layer_norm_epsilon: 1e-5, n_positions: 1024", "transformer.", "");
            case "opt" -> type(Family.OPT, OPT, "max_position_embeddings: 2048", "model.decoder.", "decoder.");
            case "bert" -> type(Family.BERT, EncoderStorage.BERT, ENCODER, "bert.", "");
            case "distilbert" -> type(Family.DISTILBERT, EncoderStorage.DISTILBERT, ENCODER, "distilbert.", "");
            case "roberta", "xlm-roberta" -> type(Family.ROBERTA, EncoderStorage.BERT, ENCODER, "roberta.", "");
            default ->
                throw config.unsupported(
                        "model_type",
                        "Pleat runs llama, mistral, qwen2, qwen3, gemma3, gemma3_text, phi3, gpt2 and opt,"
                                + " and the encoders bert, distilbert, roberta and xlm-roberta.");
        };
    }

    /** The defaults are the members of an object in lenient JSON, where a later one wins. */
    private static ModelType type(Family family, Storage storage, String defaults, String... prefixes) {
        return new ModelType(family, storage, Arrays.asList(prefixes), Config.parse("defaults", "{" + defaults + "}"));
    }

    /** The layout of the checkpoint that has these tensors. */
    Storage storageOf(Set<String> tensors) {
        String prefix = prefixes.stream()
                .filter(candidate -> tensors.stream().anyMatch(name -> name.startsWith(candidate)))
                .findFirst()
                .orElse(prefixes.get(0));
        boolean split = family == Family.PHI3 && tensors.stream().anyMatch(name -> name.contains(".mlp.gate_proj."));
        Storage found = (split ? PHI3_SPLIT : storage).under(prefix);
        if (family.has(Family.Trait.ENCODER)) {
            return EncoderStorage.withHead(family, found);
        }
        return prefix.startsWith("language_model.") ? found.with(Part.HEAD, "language_model.lm_head") : found;
    }
}
