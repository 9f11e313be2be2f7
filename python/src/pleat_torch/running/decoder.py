"""A language model's forward pass."""

from collections.abc import Callable, Iterator
from functools import partial
from math import prod

import torch
from torch import Tensor
from torch.nn import functional

from ..checkpoint import Node
from . import memory, streams
from .layers import normalize, project

_ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "silu": functional.silu,
    "gelu": functional.gelu,
    "gelu-tanh": partial(functional.gelu, approximate="tanh"),
    "relu": functional.relu,
}


def residuals(block: Node) -> dict[str, Node]:
    return {name: block[name] for name in ("attention", "mlp") if block.get(name)}


def linears(decoder: Node) -> Iterator[tuple[int, str, Node]]:
    """Each projection in the blocks, with its block's number and its kind, such as `attention.query`."""
    for number, block in enumerate(decoder["blocks"]):
        for name, residual in residuals(block).items():
            for key in ("query", "key", "value", "output", "gate", "up", "down"):
                if residual["sublayer"].get(key):
                    yield number, f"{name}.{key}", residual["sublayer"][key]


def logits(decoder: Node, ids: Tensor, states: dict[str, Tensor] | None = None) -> Tensor:
    """`ids` is batch × positions. `states` gets the embedding, and each block's output."""
    blocks = decoder["blocks"]
    connections = [residual.get("connection") for block in blocks for residual in residuals(block).values()]
    count = max((prod(connection["streams"]) for connection in connections if connection), default=1)
    hidden = _embed(decoder["embedding"], ids).repeat(1, 1, count)
    if states is not None:
        states["embedding"] = hidden
    for number, block in enumerate(blocks):
        if block.get("memory"):
            hidden = hidden + memory.recall(block["memory"], ids, hidden)
        for name, residual in residuals(block).items():
            sublayer = partial(_attend, decoder["contextLength"]) if name == "attention" else _mlp
            hidden = _join(residual, sublayer, hidden)
        if states is not None:
            states[f"block {number} among {len(connections)} sublayers"] = hidden
    hidden = torch.unflatten(hidden, -1, (count, -1)).sum(-2)
    return project(decoder["head"], normalize(decoder.get("finalNorm"), hidden))


def _embed(embedding: Node, ids: Tensor) -> Tensor:
    hidden: Tensor = functional.embedding(ids, embedding["tokens"]) * embedding.get("scale", 1)
    if embedding.get("projection"):
        hidden = project(embedding["projection"], hidden)
    if embedding.get("positions") is not None:
        hidden = hidden + embedding["positions"][embedding.get("positionOffset", 0) :][: ids.shape[1]]
    if embedding.get("types") is not None:
        hidden = hidden + embedding["types"][0]
    return normalize(embedding.get("norm"), hidden)


def _join(residual: Node, sublayer: Callable[[Node, Tensor], Tensor], hidden: Tensor) -> Tensor:
    def update(x: Tensor) -> Tensor:
        return normalize(residual.get("after"), sublayer(residual["sublayer"], normalize(residual.get("before"), x)))

    if residual.get("connection"):
        return streams.connect(residual["connection"], hidden, update)
    return normalize(residual.get("afterSum"), hidden + update(hidden))


def _mlp(mlp: Node, x: Tensor) -> Tensor:
    activation = _ACTIVATIONS[mlp["activation"]]
    up = project(mlp["up"], x)
    return project(mlp["down"], activation(project(mlp["gate"], x)) * up if mlp.get("gate") else activation(up))


def _attend(context: int, attention: Node, x: Tensor) -> Tensor:
    heads = attention["heads"]

    def projected(name: str) -> Tensor:
        y = torch.unflatten(project(attention[name], x), -1, (-1, heads["width"]))
        y = normalize(attention.get(f"{name}Norm"), y)
        if name != "value" and attention.get("rotary"):
            y = _rotate(attention["rotary"], y, context)
        if attention.get(f"{name}Turn"):
            y = project(attention[f"{name}Turn"], y.flatten(-2)).view(y.shape)
        return y.transpose(1, 2)

    shared = heads["keyValueHeadOf"]
    mask = None
    if 0 < heads.get("window", 0) < x.shape[1]:
        mask = torch.ones(x.shape[1], x.shape[1], dtype=torch.bool).tril().triu(1 - heads["window"])
    mixed = functional.scaled_dot_product_attention(
        projected("query"),
        projected("key")[:, shared],
        projected("value")[:, shared],
        mask,
        is_causal=mask is None,
        scale=heads["scale"],
    )
    return project(attention["output"], mixed.transpose(1, 2).flatten(-2))


def _rotate(rotary: Node, heads: Tensor, context: int) -> Tensor:
    frequencies = rotary["longFrequencies" if context > rotary.get("shortContext", context) else "frequencies"]
    angles = torch.arange(heads.shape[1])[:, None, None] * frequencies
    cosine, sine = (wave * rotary.get("magnitude", 1) for wave in (angles.cos(), angles.sin()))
    pairs = len(frequencies)
    first, second, rest = heads[..., :pairs], heads[..., pairs : 2 * pairs], heads[..., 2 * pairs :]
    return torch.cat([first * cosine - second * sine, second * cosine + first * sine, rest], -1)
