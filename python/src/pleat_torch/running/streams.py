"""KromHC's residual streams, which lie side by side on the last axis."""

from collections.abc import Callable
from itertools import permutations
from math import factorial, prod

import torch
from torch import Tensor

from ..checkpoint import Node
from .layers import normalize, project


def connect(connection: Node, state: Tensor, sublayer: Callable[[Tensor], Tensor]) -> Tensor:
    sizes = connection["streams"]
    count = prod(sizes)
    logits = project(connection["gates"], normalize(connection["norm"], state))
    read, write, *mixes = torch.split(logits, [count, count, *map(factorial, sizes)], -1)
    streams = torch.unflatten(state, -1, (count, -1))
    update = sublayer((read.sigmoid()[..., None] * streams).sum(-2))
    return (mixing(sizes, mixes) @ streams + 2 * write.sigmoid()[..., None] * update[..., None, :]).flatten(-2)


def mixing(sizes: list[int], logits: list[Tensor]) -> Tensor:
    """The Kronecker product of each factor's blend of permutations."""
    product = torch.ones(1, 1)
    for size, own in zip(sizes, logits, strict=True):
        blend = torch.tensordot(own.softmax(-1), torch.eye(size)[torch.tensor(list(permutations(range(size))))], 1)
        product = (product[..., :, None, :, None] * blend[..., None, :, None, :]).flatten(-4, -3).flatten(-2)
    return product
