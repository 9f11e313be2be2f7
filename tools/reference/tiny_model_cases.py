"""The tiny checkpoints that tiny_models.py writes, and the configurations that it runs each of them under."""

from dataclasses import dataclass, field
from typing import Any

VOCABULARY = 48
SIZES = {
    "vocab_size": VOCABULARY,
    "hidden_size": 32,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
    "max_position_embeddings": 128,
    "bos_token_id": 1,
    "eos_token_id": 2,
    "pad_token_id": 0,
}
GROUPED = SIZES | {"intermediate_size": 20, "num_key_value_heads": 2}
GEMMA = GROUPED | {"head_dim": 8, "query_pre_attn_scalar": 8, "sliding_window": 7, "sliding_window_pattern": 2}
DEEP = {
    "hidden_size": 16,
    "num_attention_heads": 2,
    "num_key_value_heads": 1,
    "num_hidden_layers": 6,
    "sliding_window_pattern": 6,
    "rope_parameters": {
        "full_attention": {"rope_type": "linear", "factor": 4.0, "rope_theta": 500.0},
        "sliding_attention": {"rope_type": "default", "rope_theta": 20.0},
    },
}
VISION = {
    "hidden_size": 4,
    "intermediate_size": 4,
    "num_hidden_layers": 1,
    "num_attention_heads": 1,
    "image_size": 4,
    "patch_size": 2,
}

# The model type and settings of each checkpoint.
CHECKPOINTS: dict[str, tuple[str, dict[str, Any]]] = {
    "llama": ("llama", GROUPED | {"head_dim": 16}),
    "llama-biased": ("llama", GROUPED | {"attention_bias": True, "mlp_bias": True, "tie_word_embeddings": True}),
    "llama-pruned": ("llama", GROUPED | {"num_hidden_layers": 3}),
    "mistral": ("mistral", GROUPED | {"sliding_window": None}),
    "qwen2": ("qwen2", GROUPED | {"tie_word_embeddings": True}),
    "qwen3": ("qwen3", GROUPED | {"head_dim": 12}),
    "gemma3": ("gemma3_text", GEMMA),
    # GGUF takes every sixth block to be global.
    "gemma3-deep": ("gemma3_text", GEMMA | DEEP),
    "gemma3-multimodal": (
        "gemma3",
        {"text_config": GEMMA, "vision_config": VISION, "mm_tokens_per_image": 1},
    ),
    "phi3": ("phi3", GROUPED | {"num_attention_heads": 2, "num_key_value_heads": 1}),
    "gpt2": ("gpt2", SIZES | {"n_inner": 20, "max_position_embeddings": 48, "n_ctx": 48}),
    "opt": ("opt", SIZES | {"ffn_dim": 20, "max_position_embeddings": 48}),
    "opt-350m": (
        "opt",
        SIZES
        | {"ffn_dim": 20, "max_position_embeddings": 48, "word_embed_proj_dim": 18, "do_layer_norm_before": False},
    ),
}


@dataclass(frozen=True)
class Case:
    """A checkpoint, with keys of its config.json changed or removed."""

    name: str
    checkpoint: str
    changed: dict[str, Any] = field(default_factory=dict)
    removed: tuple[str, ...] = ()
    # The converter's options, or None where GGUF cannot record the case or another case covers it.
    gguf: tuple[str, ...] | None = None
    # The case whose logits must differ visibly, if not the unchanged checkpoint.
    unlike: str | None = None
    tokens: int = 48
    # Run without block 0's attention and block 1's MLP.
    dropped: bool = False


def old_rope(name: str, checkpoint: str, scaling: dict[str, Any] | None, top: dict[str, Any], **rest: Any) -> Case:
    """A case in the spelling of transformers 4."""
    return Case(name, checkpoint, {"rope_scaling": scaling} | top, ("rope_parameters",), **rest)


def new_rope(name: str, checkpoint: str, parameters: dict[str, Any], **rest: Any) -> Case:
    return Case(name, checkpoint, {"rope_parameters": parameters}, **rest)


def longrope(kind: str, count: int) -> dict[str, Any]:
    return {
        "type": kind,
        "short_factor": [1.0 + 0.3 * i for i in range(count)],
        "long_factor": [1.5 + i for i in range(count)],
    }


THETA = {"rope_theta": 100.0}
ORIGINAL = {"original_max_position_embeddings": 32}
LLAMA3 = {"rope_type": "llama3", "factor": 8.0, "low_freq_factor": 1.0, "high_freq_factor": 4.0} | ORIGINAL
YARN = {"rope_type": "yarn", "factor": 4.0} | ORIGINAL
YARN_TUNED = YARN | THETA | {"beta_fast": 3.0, "beta_slow": 0.5, "truncate": False, "attention_factor": 1.3}
LINEAR = {"rope_type": "linear", "factor": 4.0}
SLIDING_FIRST = {"layer_types": ["sliding_attention", "full_attention"], "sliding_window": 7}

CASES = [
    Case("llama", "llama", gguf=("--split-max-tensors", "8")),
    Case("llama-dropped", "llama", dropped=True),
    Case("llama-epsilon", "llama", {"rms_norm_eps": 0.5}),
    Case("llama-gelu", "llama", {"hidden_act": "gelu"}),
    old_rope("rope-theta", "llama", None, THETA),
    new_rope("rope-nested-theta", "llama", {"rope_type": "default"} | THETA),
    old_rope("rope-linear", "llama", {"type": "linear", "factor": 4.0}, {}, gguf=()),
    old_rope("rope-dynamic", "llama", {"type": "dynamic", "factor": 4.0}, THETA),
    old_rope("rope-llama3", "llama", LLAMA3, THETA, gguf=(), unlike="rope-theta"),
    new_rope("rope-llama3-parameters", "llama", LLAMA3 | THETA, unlike="rope-theta"),
    old_rope("rope-yarn", "llama", YARN, THETA, unlike="rope-theta"),
    new_rope("rope-yarn-tuned", "llama", YARN_TUNED, gguf=(), unlike="rope-yarn"),
    new_rope("rope-yarn-mscale", "llama", YARN | THETA | {"mscale": 3.0, "mscale_all_dim": 0.5}, unlike="rope-yarn"),
    Case("rope-scaling-added", "llama", {"rope_scaling": LINEAR}),
    Case("llama-biased", "llama-biased", gguf=()),
    Case("llama-biased-fused", "llama-biased", {"rms_norm_eps": 0.5}, gguf=("--fuse-qkv",)),
    Case("llama-pruned", "llama-pruned"),
    Case("mistral", "mistral", gguf=()),
    Case("mistral-window", "mistral", {"sliding_window": 7}),
    Case("mistral-layer-types", "mistral", SLIDING_FIRST, unlike="mistral-window"),
    Case("qwen2", "qwen2", gguf=()),
    Case(
        "qwen2-window",
        "qwen2",
        {"use_sliding_window": True, "sliding_window": 7, "max_window_layers": 1},
        ("layer_types",),
    ),
    Case(
        "qwen2-window-unused",
        "qwen2",
        {"sliding_window": 7, "max_window_layers": 1},
        ("layer_types",),
        unlike="qwen2-window",
    ),
    old_rope(
        "qwen2-yarn", "qwen2", {"type": "yarn", "factor": 4.0} | ORIGINAL, {"max_position_embeddings": 32}, gguf=()
    ),
    Case("qwen3", "qwen3", gguf=()),
    Case("qwen3-layer-types", "qwen3", SLIDING_FIRST | {"use_sliding_window": True}),
    Case("gemma3", "gemma3"),
    Case("gemma3-scalar", "gemma3", {"query_pre_attn_scalar": 24}),
    Case("gemma3-pattern", "gemma3", {"sliding_window_pattern": 1}, ("layer_types",)),
    old_rope("gemma3-scaling", "gemma3", LINEAR, {"rope_theta": 500.0, "rope_local_base_freq": 20.0}),
    new_rope(
        "gemma3-parameters", "gemma3", {"full_attention": LINEAR | THETA, "sliding_attention": {"rope_theta": 20.0}}
    ),
    Case("gemma3-deep", "gemma3-deep", gguf=()),
    Case("gemma3-multimodal", "gemma3-multimodal"),
    Case("phi3", "phi3"),
    Case("phi3-window", "phi3", {"sliding_window": 7}, gguf=()),
    old_rope("phi3-partial", "phi3", None, {"partial_rotary_factor": 0.5}),
    old_rope("phi3-longrope", "phi3", longrope("longrope", 8), ORIGINAL, gguf=()),
    old_rope("phi3-su", "phi3", longrope("su", 8), ORIGINAL),
    old_rope("phi3-yarn", "phi3", longrope("yarn", 8), ORIGINAL),
    old_rope("phi3-longrope-short", "phi3", longrope("longrope", 8), ORIGINAL, tokens=32),
    old_rope(
        "phi3-longrope-partial", "phi3", longrope("longrope", 6), ORIGINAL | {"partial_rotary_factor": 0.75}, gguf=()
    ),
    Case("gpt2", "gpt2", gguf=()),
    Case("gpt2-unscaled", "gpt2", {"scale_attn_weights": False}),
    Case("gpt2-scaled-by-layer", "gpt2", {"scale_attn_by_inverse_layer_idx": True}),
    Case("opt", "opt"),
    Case("opt-350m", "opt-350m"),
]
