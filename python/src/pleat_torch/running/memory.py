"""TN-gram's memory."""

from math import sqrt

import torch
from torch import Tensor
from torch.nn import functional

from ..checkpoint import Node
from .layers import normalize, project

_LEAST_AGREEMENT = 1e-6


def recall(memory: Node, ids: Tensor, hidden: Tensor) -> Tensor:
    """What the memory adds to the hidden state."""
    grams = ngrams(memory, ids)
    key = normalize(memory["keyNorm"], project(memory["key"], grams))
    agreement = (normalize(memory["queryNorm"], hidden) * key).sum(-1, keepdim=True) / sqrt(key.shape[-1])
    gate = (agreement.sign() * agreement.abs().clamp(min=_LEAST_AGREEMENT).sqrt()).sigmoid()
    value = gate * project(memory["value"], grams)
    normalized = normalize(memory["outputNorm"], value)
    taps = [tap * _earlier(normalized, age * memory["dilation"], 0) for age, tap in enumerate(reversed(memory["taps"]))]
    return value + functional.silu(torch.stack(taps).sum(0))


def ngrams(memory: Node, ids: Tensor) -> Tensor:
    """The vectors of the n-grams that end at each position, the shortest first."""
    newest, *older = reversed(memory["tables"])
    product = functional.embedding(ids, newest)
    grams = []
    for age, (table, order) in enumerate(zip(older, memory["orders"], strict=True), start=1):
        product = product * functional.embedding(_earlier(ids, age, memory.get("padding", 0)), table)
        factors = order.get("factors")
        grams.append(normalize(order["norm"], product if factors is None else product * factors))
    return torch.cat(grams, -1)


def _earlier(values: Tensor, positions: int, filling: int) -> Tensor:
    before = values.new_full((len(values), positions, *values.shape[2:]), filling)
    return torch.cat([before, values], 1)[:, : values.shape[1]]
