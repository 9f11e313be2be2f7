"""TN-gram: a memory of n-grams whose embeddings, of every order, are one CP product of token tables."""

import torch
from torch import nn

from .. import forms
from ..checkpoint import Node

_EPSILON = 1e-6
_TAPS = 3


class Memory(nn.Module):
    """Calling it gives a block's `memory`. The paper names no gains for its norms, so they have none."""

    def __init__(self, vocabulary: int, width: int, rank: int = 1024, order: int = 5) -> None:
        super().__init__()
        # Near 1, a product of rows starts as their sum, so an n-gram that was never seen still means something.
        self.tables = nn.ParameterList(1 + 0.1 * torch.randn(vocabulary, rank) for _ in range(order))
        self.absent = nn.Parameter(torch.ones(order - 2, rank))
        self.log_scales = nn.Parameter(torch.zeros(order - 1))
        self.key = nn.Parameter(torch.randn(width, (order - 1) * rank) * ((order - 1) * rank) ** -0.5)
        self.value = nn.Parameter(torch.zeros(width, (order - 1) * rank))
        self.taps = nn.Parameter(torch.zeros(_TAPS, width))

    def forward(self) -> Node:
        order, rank = len(self.tables), self.absent.shape[1]
        plain = {"gain": torch.ones(len(self.key)), "epsilon": _EPSILON}
        return {
            "tables": list(self.tables),
            "orders": [
                {
                    "factors": self.absent[: order - n].prod(0) if n < order else None,
                    "norm": {"gain": self.log_scales[n - 2].exp().expand(rank), "epsilon": _EPSILON},
                }
                for n in range(2, order + 1)
            ],
            "key": forms.linear(forms.matrix(self.key)),
            "value": forms.linear(forms.matrix(self.value)),
            "queryNorm": plain,
            "keyNorm": plain,
            "outputNorm": plain,
            "taps": list(self.taps),
            "dilation": order,
        }
