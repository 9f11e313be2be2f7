package dev.pleat.loader.internal.gguf;

import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.Family;
import dev.pleat.loader.internal.family.Family.Trait;
import dev.pleat.loader.internal.family.Frequencies;
import dev.pleat.loader.internal.family.Wiring;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** Reads a model's wiring from the keys under its architecture's name. */
final class GgufWiring {
    private static final List<Family> FAMILIES =
            Arrays.asList(Family.LLAMA, Family.QWEN2, Family.QWEN3, Family.GEMMA3, Family.PHI3, Family.GPT2);

    /** Keys that change the arithmetic in ways that no family here has, unless they are zero. */
    private static final List<String> UNSUPPORTED = Arrays.asList(
            "expert_count",
            "pooling_type",
            "attn_logit_softcapping",
            "final_logit_softcapping",
            "logit_scale",
            "embedding_scale",
            "residual_scale",
            "attention.scale",
            "attention.max_alibi_bias",
            "attention.clamp_kqv",
            "attention.rope_pattern",
            "rope.dimension_sections",
            "rope.scaling.alpha",
            "rope.scaling.yarn_log_multiplier");

    /** The one size of Gemma 3 that scales scores by its width per head. GGUF has no key to say so. */
    private static final int GEMMA3_27B_BLOCKS = 62;

    private final Metadata metadata;
    private final Weights weights;
    private final Family family;

    GgufWiring(Metadata metadata, Weights weights) {
        this.metadata = metadata;
        this.weights = weights;
        String type = metadata.string("general.type");
        if (type != null && !type.equals("model")) {
            throw new PleatException("Its general.type is " + type + ". Open a language model's file instead.");
        }
        String architecture = metadata.string("general.architecture");
        family = FAMILIES.stream()
                .filter(known -> known.toString().equals(architecture))
                .findFirst()
                .orElseThrow(() -> new PleatException("The architecture " + architecture
                        + " is not supported. From GGUF files Pleat runs " + FAMILIES + "."));
    }

    Wiring read() {
        refuseUnsupported();
        int blocks = metadata.integer(key("block_count"), 1, Wiring.MAX_BLOCKS);
        int heads = maxHeads();
        int widthPerHead = positive("embedding_length") / heads;
        int headWidth = metadata.has(key("attention.key_length")) ? positive("attention.key_length") : widthPerHead;
        if (headWidth < 1) {
            throw new PleatException("There are more attention heads than the model is wide.");
        }
        float scale = (float)
                (1 / Math.sqrt(family == Family.GEMMA3 && blocks == GEMMA3_27B_BLOCKS ? widthPerHead : headWidth));
        int turning = metadata.integer(key("rope.dimension_count"), headWidth);
        Rotary rotary = family.has(Trait.POSITION_TABLE) ? null : rotary(turning);
        int window = metadata.integer(key("attention.sliding_window"), 0);

        Wiring.Layer full = new Wiring.Layer(scale, family == Family.PHI3 ? window : 0, rotary);
        List<Wiring.Layer> layers = new ArrayList<>(Collections.nCopies(blocks, full));
        if (family == Family.GEMMA3 && window > 0) {
            Frequencies local = Frequencies.geometric(metadata.number(key("rope.freq_base_swa"), 10_000), turning);
            Wiring.Layer sliding = new Wiring.Layer(scale, window, local.rotary(1));
            IntStream.range(0, blocks).filter(slides(blocks)).forEach(block -> layers.set(block, sliding));
        }
        String epsilon = family.has(Trait.LAYER_NORMS) ? "layer_norm_epsilon" : "layer_norm_rms_epsilon";
        return new Wiring(
                family,
                layers,
                headWidth,
                heads,
                family.activation(),
                (float) metadata.number(key("attention." + epsilon)),
                /* postNorm= */ false,
                /* finalNorm= */ true,
                /* tied= */ null,
                scaling().equals("yarn")
                        ? Frequencies.yarnContext(factor(), originalContext(), positive("context_length"))
                        : positive("context_length"));
    }

    private void refuseUnsupported() {
        for (String name : UNSUPPORTED) {
            if (metadata.isArray(key(name)) || metadata.number(key(name), 0) != 0) {
                throw unsupported(name);
            }
        }
        for (String name : Arrays.asList("attention.causal", "rope.scaling.yarn_ext_factor")) {
            if (metadata.number(key(name), 1) != 1) {
                throw unsupported(name);
            }
        }
    }

    private PleatException unsupported(String name) {
        return new PleatException("It sets " + key(name) + ". Pleat does not run this variant of the architecture.");
    }

    private int maxHeads() {
        String name = "attention.head_count";
        return metadata.isArray(key(name))
                ? Arrays.stream(metadata.integers(key(name))).reduce(1, Math::max)
                : positive(name);
    }

    private IntPredicate slides(int blocks) {
        String key = key("attention.sliding_window_pattern");
        if (!metadata.isArray(key)) {
            int period = metadata.integer(key, 6);
            return block -> period == 0 || (block + 1) % period != 0;
        }
        int[] pattern = metadata.integers(key);
        if (pattern.length != blocks) {
            throw new PleatException(key + " has " + pattern.length + " entries for " + blocks + " blocks.");
        }
        return block -> pattern[block] != 0;
    }

    private Rotary rotary(int turning) {
        Frequencies frequencies = Frequencies.geometric(metadata.number(key("rope.freq_base"), 10_000), turning);
        double magnitude = metadata.number(key("rope.scaling.attn_factor"), 1);
        if (weights.has("rope_freqs")) {
            frequencies = frequencies.dividedBy(weights.vector("rope_freqs"));
        }
        switch (scaling()) {
            case "none", "longrope" -> {}
            case "linear" -> frequencies = frequencies.dividedBy(factor());
            case "yarn" -> {
                frequencies = frequencies.yarn(
                        factor(),
                        metadata.number(key("rope.scaling.yarn_beta_fast"), 32),
                        metadata.number(key("rope.scaling.yarn_beta_slow"), 1),
                        metadata.number(key("rope.scaling.yarn_truncate"), 1) != 0,
                        originalContext());
                magnitude *=
                        metadata.number(key("rope.scaling.yarn_attn_factor"), Frequencies.yarnMagnitude(factor(), 1));
            }
            default ->
                throw new PleatException("The rope type " + scaling()
                        + " is not supported. From GGUF files Pleat runs none, linear, yarn and longrope.");
        }
        // Phi-3's files carry LongRoPE's factors without naming it.
        if (scaling().equals("longrope") || weights.has("rope_factors_long")) {
            return frequencies.longRope(
                    weights.vector("rope_factors_short"),
                    weights.vector("rope_factors_long"),
                    magnitude,
                    originalContext());
        }
        return frequencies.rotary(magnitude);
    }

    private String scaling() {
        String type = metadata.string(key("rope.scaling.type"));
        return type == null ? "linear" : type;
    }

    private double factor() {
        double factor = metadata.number(key("rope.scaling.factor"), metadata.number(key("rope.scale_linear"), 0));
        return factor == 0 ? 1 : factor;
    }

    private int originalContext() {
        String name = "rope.scaling.original_context_length";
        return positive(metadata.has(key(name)) ? name : "context_length");
    }

    private int positive(String name) {
        return metadata.integer(key(name), 1, Integer.MAX_VALUE);
    }

    private String key(String name) {
        return family + "." + name;
    }
}
