"""CoMERA: a tensor-train layer with a gate on each rank, which training closes where the rank is not worth its size."""

from collections.abc import Sequence
from math import prod

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Node
from ..layers import Factored


class AdaptiveLinear(Factored):
    """One core for each mode, those of the inputs first. `merged` multiplies each half out: more bytes, less work."""

    def __init__(self, outputs: Sequence[int], inputs: Sequence[int], rank: int = 30, merged: bool = True) -> None:
        super().__init__(prod(outputs), bias=True)
        self.merged = merged
        self.middle = len(inputs)
        sizes = [*inputs, *outputs]
        ranks = [min(rank, prod(sizes[:i]), prod(sizes[i:])) for i in range(len(sizes) + 1)]
        each = (prod(inputs) * prod(ranks)) ** (-0.5 / len(sizes))
        self.cores = nn.ParameterList(each * torch.randn(shape) for shape in zip(ranks, sizes, ranks[1:], strict=False))
        self.gates = nn.ParameterList(torch.ones(size) for size in ranks[1:-1])

    def form(self) -> Node:
        cores = [core * gate for core, gate in zip(self.cores, [*self.gates, 1], strict=True)]
        inputs, outputs = cores[: self.middle], cores[self.middle :]
        if self.merged:
            return forms.low_rank(_merge(outputs)[..., 0].T, _merge(inputs)[0].T)
        return forms.tensor_train([core[:, None] for core in inputs] + [core[:, :, None] for core in outputs])

    def size(self) -> Tensor:
        """The count of parameters, with each rank replaced by its gates' ℓ₁ norm."""
        ranks = [torch.ones(()), *(gate.abs().sum() for gate in self.gates), torch.ones(())]
        return torch.stack([ranks[i] * core.shape[1] * ranks[i + 1] for i, core in enumerate(self.cores)]).sum()

    def penalty(self, gamma: float, beta: float) -> Tensor:
        """Added to the loss. β keeps the cores from growing to make up for small gates."""
        return gamma * self.size() + beta * torch.stack([core.square().sum() for core in self.cores]).sum()

    @torch.no_grad()
    def prune(self, threshold: float = 0.01) -> None:
        """Drops the slices whose gates have closed, though never a rank's last."""
        for i, gate in enumerate(self.gates):
            kept = gate.abs() >= min(threshold, gate.abs().max())
            self.cores[i] = nn.Parameter(self.cores[i][..., kept])
            self.cores[i + 1] = nn.Parameter(self.cores[i + 1][kept])
            self.gates[i] = nn.Parameter(gate[kept])


def _merge(cores: Sequence[Tensor]) -> Tensor:
    merged = cores[0]
    for core in cores[1:]:
        merged = torch.tensordot(merged, core, 1).flatten(1, 2)
    return merged
