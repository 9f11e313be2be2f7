package dev.pleat.loader.internal.checkpoint;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Family.Trait;
import dev.pleat.loader.internal.family.Wiring;
import dev.pleat.loader.internal.file.Config;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Reads a model's wiring from its config.json, as transformers does. */
final class ConfigWiring {
    static final String FULL = "full_attention";
    static final String SLIDING = "sliding_attention";

    private static final String VARIANT = "Pleat does not run this variant of the architecture.";
    private static final float OPT_EPSILON = 1e-5f;

    private final Family family;
    private final Config config;
    private final boolean tied;

    ConfigWiring(ModelType type, Config whole) {
        family = type.family();
        config = (whole.has("text_config") ? whole.object("text_config") : whole).orElse(type.defaults());
        tied = whole.flag("tie_word_embeddings", config.flag("tie_word_embeddings", true));
    }

    Wiring read() {
        refuseUnsupported();
        int heads = config.positive(key("num_attention_heads", "n_head", "n_heads"));
        int headWidth = config.has("head_dim")
                ? config.positive("head_dim")
                : config.integer(key("hidden_size", "n_embd", "dim"), heads, Integer.MAX_VALUE) / heads;
        int context = config.positive(key("max_position_embeddings", "n_positions", "max_position_embeddings"));
        if (family == Family.ROBERTA) {
            context -= family.positionOffset(); // it counts the rows of the table, as OPT does not
        }

        List<Wiring.Layer> layers = new ArrayList<>();
        Map<String, Rotary> rotaries = new HashMap<>(); // layers that share one share its angles
        for (String layerType : layerTypes()) {
            Rotary rotary = null;
            if (!family.has(Trait.POSITION_TABLE)) {
                RopeConfig rope = new RopeConfig(family, config, layerType);
                String sharedBy = RopeConfig.differsByLayer(family, config) ? layerType : FULL;
                rotary = rotaries.computeIfAbsent(sharedBy, unused -> rope.rotary(headWidth));
                context = Math.max(context, rope.contextLength());
            }
            int window = layerType.equals(SLIDING) ? config.positive("sliding_window") : 0;
            layers.add(new Wiring.Layer(scale(headWidth, layers.size()), window, rotary));
        }
        boolean postNorm =
                family.has(Trait.ENCODER) || (family == Family.OPT && !config.flag("do_layer_norm_before", true));
        return new Wiring(
                family,
                layers,
                headWidth,
                heads,
                activation(),
                epsilon(),
                postNorm,
                !postNorm && !config.flag("_remove_final_layer_norm", false),
                tied,
                context);
    }

    private float epsilon() {
        return switch (family) {
            case OPT -> OPT_EPSILON;
            case GPT2 -> (float) config.number("layer_norm_epsilon");
            default -> (float) config.number(family.has(Trait.ENCODER) ? "layer_norm_eps" : "rms_norm_eps");
        };
    }

    private void refuseUnsupported() {
        if (family.has(Trait.ENCODER)) {
            if (!config.string("position_embedding_type", "absolute").equals("absolute")) {
                throw config.unsupported("position_embedding_type", VARIANT);
            } else if (config.flag("is_decoder", false)) {
                throw config.unsupported("is_decoder", VARIANT);
            } else if (family == Family.ROBERTA && config.number("pad_token_id", 1) != family.positionOffset() - 1) {
                throw config.unsupported("pad_token_id", VARIANT);
            }
        }
        for (String key : Arrays.asList("attn_logit_softcapping", "final_logit_softcapping", "per_layer_config")) {
            if (config.has(key)) {
                throw config.unsupported(key, VARIANT);
            }
        }
        for (String key : Arrays.asList("use_bidirectional_attention", "add_cross_attention")) {
            if (config.flag(key, false)) {
                throw config.unsupported(key, VARIANT);
            }
        }
        for (String key : Arrays.asList("is_causal", "layer_norm_elementwise_affine")) {
            if (!config.flag(key, true)) {
                throw config.unsupported(key, VARIANT);
            }
        }
    }

    private List<String> layerTypes() {
        int blocks = config.integer(key("num_hidden_layers", "n_layer", "n_layers"), 1, Wiring.MAX_BLOCKS);
        if (!config.has("layer_types")) {
            return IntStream.range(0, blocks)
                    .mapToObj(block -> slides(block) ? SLIDING : FULL)
                    .collect(Collectors.toList());
        }
        List<String> types = config.list("layer_types", (list, key) -> {
            if (!list.string(key).equals(FULL) && !list.string(key).equals(SLIDING)) {
                throw list.unsupported(key, "Pleat runs " + FULL + " and " + SLIDING + ".");
            }
            return list.string(key);
        });
        if (types.size() != blocks) {
            throw config.invalid("layer_types", "a list of " + blocks + " types, one for each block");
        }
        return types;
    }

    private boolean slides(int block) {
        return config.has("sliding_window")
                && switch (family) {
                    case MISTRAL, PHI3 -> true;
                    case QWEN2, QWEN3 ->
                        config.flag("use_sliding_window", false) && block >= config.number("max_window_layers");
                    case GEMMA3 -> (block + 1) % config.positive("sliding_window_pattern") != 0;
                    case LLAMA, GPT2, OPT, BERT, DISTILBERT, ROBERTA -> false;
                };
    }

    private float scale(int headWidth, int block) {
        double scale =
                1 / Math.sqrt(family == Family.GEMMA3 ? config.positiveNumber("query_pre_attn_scalar") : headWidth);
        if (family == Family.GPT2) {
            scale = config.flag("scale_attn_weights", true) ? scale : 1;
            scale /= config.flag("scale_attn_by_inverse_layer_idx", false) ? block + 1 : 1;
        }
        return (float) scale;
    }

    private Activation activation() {
        String key = switch (family) {
            case GEMMA3 -> "hidden_activation";
            case GPT2, OPT -> "activation_function";
            case DISTILBERT -> "activation";
            default -> "hidden_act";
        };
        if (!config.has(key)) {
            return family.activation();
        }
        return switch (config.string(key)) {
            case "silu", "swish" -> Activation.SILU;
            case "gelu", "gelu_python" -> Activation.GELU;
            case "gelu_new", "gelu_pytorch_tanh", "gelu_python_tanh", "gelu_fast", "gelu_accurate" ->
                Activation.GELU_TANH;
            case "relu" -> Activation.RELU;
            default -> throw config.unsupported(key, "Pleat has silu, gelu, gelu_new, gelu_pytorch_tanh and relu.");
        };
    }

    private String key(String usual, String inGpt2, String inDistilBert) {
        return family == Family.GPT2 ? inGpt2 : family == Family.DISTILBERT ? inDistilBert : usual;
    }
}
