"""Describes transformers' language models by their modules, since a pruned or factored one's configuration is stale."""

from typing import Any

import torch
from torch import nn

from ..checkpoint import Checkpoint, Node, PleatError, replaced
from ..running import run
from ..running.layers import outputs
from .linears import in_turn, linear, parameter

_FAMILIES = ("llama", "mistral", "qwen2", "qwen3", "opt")
_ACTIVATIONS = {
    "silu": "silu",
    "relu": "relu",
    "gelu": "gelu",
    "gelu_new": "gelu-tanh",
    "gelu_pytorch_tanh": "gelu-tanh",
}
_TRIAL_TOKENS = 12


def describe(model: Any) -> Node:
    family = getattr(getattr(model, "config", None), "model_type", None)
    if family not in _FAMILIES or not hasattr(model, "lm_head"):
        raise PleatError(
            f"{type(model).__name__} is not a causal language model of the families {', '.join(_FAMILIES)}. "
            "To trace it as a network, give a batch of each input."
        )
    body = _opt(model) if family == "opt" else _llama(model)
    return {"transformer": {"architecture": family, "contextLength": model.config.max_position_embeddings, **body}}


def check(model: Any, checkpoint: Checkpoint) -> None:
    """A module that was replaced may do more than its weights say."""
    table = model.get_input_embeddings().weight
    ids = torch.linspace(0, len(table) - 1, _TRIAL_TOKENS).long()[None]
    floats = {
        name: each.float()
        for name, each in (*model.named_parameters(), *model.named_buffers())
        if each.is_floating_point()
    }
    expected = torch.func.functional_call(model, floats, ids.to(table.device), {"use_cache": False}).logits.cpu()
    error = float((run(checkpoint, ids) - expected).norm() / expected.norm())
    if not error < 1e-3:
        raise PleatError(
            f"The export's logits differ from the model's by {error:.1%}: a module does something unknown."
        )


def _llama(model: Any) -> Node:
    config, body = model.config, model.model
    blocks = []
    for number, layer in enumerate(body.layers):
        source = getattr(layer.self_attn, "rotary_emb", None) or body.rotary_emb
        if getattr(source, "rope_type", "default") in ("dynamic", "longrope"):
            raise PleatError(f"Rotary positions of the type {source.rope_type} cannot be exported.")
        rotary = {"frequencies": source.inv_freq, "magnitude": getattr(source, "attention_scaling", 1)}
        kinds = getattr(config, "layer_types", None)
        sliding = kinds[number] == "sliding_attention" if kinds else getattr(config, "use_sliding_window", True)
        attention = _attention(layer.self_attn, "o", (getattr(config, "sliding_window", 0) or 0) if sliding else 0)
        mlp = {key: _projection(layer.mlp, key) for key in ("gate", "up", "down")} | _activation(config.hidden_act)
        blocks.append(
            {
                "attention": {"before": _norm(layer.input_layernorm), "sublayer": attention | {"rotary": rotary}},
                "mlp": {"before": _norm(layer.post_attention_layernorm), "sublayer": mlp},
            }
        )
    embedding = {"tokens": parameter(body.embed_tokens, "weight")}
    return {"embedding": embedding, "blocks": blocks, "finalNorm": _norm(body.norm), "head": linear(model.lm_head)}


def _opt(model: Any) -> Node:
    body = model.model.decoder
    place = "before" if model.config.do_layer_norm_before else "afterSum"
    blocks = []
    for layer in body.layers:
        mlp = {"up": _projection(layer, "fc1"), "down": _projection(layer, "fc2")}
        blocks.append(
            {
                "attention": {
                    place: _norm(layer.self_attn_layer_norm),
                    "sublayer": _attention(layer.self_attn, "out", 0),
                },
                "mlp": {
                    place: _norm(layer.final_layer_norm),
                    "sublayer": mlp | _activation(model.config.activation_function),
                },
            }
        )
    embedding = {
        "tokens": parameter(body.embed_tokens, "weight"),
        "projection": body.project_in and linear(body.project_in),
        "positions": body.embed_positions.weight,
        "positionOffset": body.embed_positions.offset,
    }
    head = in_turn(*filter(None, (body.project_out, model.lm_head)))
    return {"embedding": embedding, "blocks": blocks, "finalNorm": _norm(body.final_layer_norm), "head": head}


def _attention(module: Any, output: str, window: int) -> Node:
    names = {"query": "q", "key": "k", "value": "v", "output": output}
    attention = {key: _projection(module, name) for key, name in names.items()}
    width = module.head_dim
    queries, shared = (_outputs(attention[key]) // width for key in ("query", "key"))
    return attention | {
        "heads": {
            "width": width,
            "keyValueHeads": shared,
            "keyValueHeadOf": [head * shared // queries for head in range(queries)],
            "scale": getattr(module, "scaling", width**-0.5),
            "window": window,
        },
        "queryNorm": _norm(getattr(module, "q_norm", None)),
        "keyNorm": _norm(getattr(module, "k_norm", None)),
    }


def _outputs(projection: Node) -> int:
    return outputs(replaced(projection["form"], lambda _, tensor: tensor.float().cpu()))


def _projection(owner: Any, name: str) -> Node:
    if hasattr(owner, f"{name}_u_proj"):  # SVD-LLM's
        return in_turn(getattr(owner, f"{name}_v_proj"), getattr(owner, f"{name}_u_proj"))
    for attribute in (f"{name}_proj", name):
        if hasattr(owner, attribute):
            return linear(getattr(owner, attribute))
    raise PleatError(f"{type(owner).__name__} has no {name}_proj, nor {name}_u_proj and {name}_v_proj.")


def _activation(name: str) -> Node:
    if name not in _ACTIVATIONS:
        raise PleatError(f"Pleat has no activation {name}.")
    return {"activation": _ACTIVATIONS[name]}


def _norm(module: Any) -> Node | None:
    if isinstance(module, nn.LayerNorm):
        gain = torch.ones(module.normalized_shape) if module.weight is None else module.weight
        return {"gain": gain, "bias": module.bias, "epsilon": module.eps, "centred": True}
    return None if module is None else {"gain": module.weight, "epsilon": module.variance_epsilon}
