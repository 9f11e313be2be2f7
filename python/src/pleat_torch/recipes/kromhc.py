"""KromHC: several residual streams, mixed by a Kronecker product of small doubly stochastic matrices."""

from collections.abc import Sequence
from math import factorial, prod

import torch
from torch import nn

from .. import forms
from ..checkpoint import Node

_EPSILON = 1e-6


class Connection(nn.Module):
    """Calling it gives a residual's `connection`. It starts by favouring one stream, which `number` chooses."""

    def __init__(self, sizes: Sequence[int], width: int, number: int) -> None:
        super().__init__()
        self.sizes = list(sizes)
        count = prod(sizes)
        favoured = torch.full([count], -1.0)
        favoured[number % count] = 1
        unmixed = [torch.tensor([0.0] + [-8.0] * (factorial(size) - 1)) for size in sizes]
        self.bias = nn.Parameter(torch.cat([favoured, favoured, *unmixed]))
        self.weight = nn.Parameter(torch.zeros(len(self.bias), count * width))
        self.alphas = nn.Parameter(torch.full([3], 0.01))
        self.gain = nn.Parameter(torch.ones(count * width))

    def forward(self) -> Node:
        count = prod(self.sizes)
        alphas = self.alphas.repeat_interleave(torch.tensor([count, count, len(self.bias) - 2 * count]))
        return {
            "streams": self.sizes,
            "norm": {"gain": self.gain, "epsilon": _EPSILON},
            "gates": forms.linear(forms.matrix(alphas[:, None] * self.weight), self.bias),
        }
