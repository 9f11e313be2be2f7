"""TDPFed: each client keeps dense weights of its own near some CP factors, and only the factors travel."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import prod

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..layers import CPConv2d, CPLinear


def rank(shape: Sequence[int], ratio: float) -> int:
    """The rank at which a weight of that shape has `ratio` times fewer parameters."""
    return round(prod(shape) / (ratio * sum(shape)))


def dense(model: nn.Sequential) -> nn.Sequential:
    """The same model with its factors multiplied out."""
    layers = []
    for layer in model:
        whole: nn.Module = deepcopy(layer)
        if isinstance(layer, CPConv2d | CPLinear):
            outputs, inputs, *kernel = layer.weight.shape
            whole = (
                nn.Conv2d(inputs, outputs, kernel[0], padding=kernel[0] // 2) if kernel else nn.Linear(inputs, outputs)
            )
            whole.load_state_dict({"weight": layer.weight, "bias": layer.bias})
        layers.append(whole)
    return nn.Sequential(*layers)


@dataclass(frozen=True)
class Schedule:
    """The paper's λ, τ, s and s', its two rates, its β and its batch, for MNIST."""

    pull: float = 12
    turns: int = 23
    own_steps: int = 5
    factor_steps: int = 17
    own_rate: float = 0.08
    factor_rate: float = 8e-4
    blend: float = 1
    batch: int = 20


class Client:
    def __init__(self, shared: nn.Sequential, inputs: Tensor, labels: Tensor, schedule: Schedule) -> None:
        self.inputs, self.labels, self.schedule = inputs, labels, schedule
        self.factors = deepcopy(shared)
        self.own = dense(shared)
        self._fitter = torch.optim.Adam(self.factors.parameters(), schedule.factor_rate, fused=True)

    def work(self, shared: nn.Sequential) -> None:
        schedule = self.schedule
        self.factors.load_state_dict(shared.state_dict())
        learner = torch.optim.SGD(self.own.parameters(), schedule.own_rate, momentum=0.5, nesterov=True)
        for _ in range(schedule.turns):
            chosen = torch.randperm(len(self.inputs))[: schedule.batch]
            with torch.no_grad():
                rebuilt = self._weights(self.factors)
            for _ in range(schedule.own_steps):
                error = functional.cross_entropy(self.own(self.inputs[chosen]), self.labels[chosen])
                _step(learner, error + self._distance(self._weights(self.own), rebuilt))
            own = self._weights(self.own).detach()
            for _ in range(schedule.factor_steps):
                _step(self._fitter, self._distance(own, self._weights(self.factors)))

    def _distance(self, own: Tensor, rebuilt: Tensor) -> Tensor:
        return self.schedule.pull / 2 * (own - rebuilt).square().sum()

    @staticmethod
    def _weights(model: nn.Sequential) -> Tensor:
        found = [getattr(layer, name, None) for layer in model for name in ("weight", "bias")]
        return torch.cat([each.flatten() for each in found if each is not None])


def federate(shared: nn.Sequential, clients: Sequence[Client], rounds: int) -> None:
    """In each round, the server's factors move to the mean of the clients', weighted by their data."""
    sizes = torch.tensor([float(len(client.inputs)) for client in clients])
    for _ in range(rounds):
        for client in clients:
            client.work(shared)
        with torch.no_grad():
            for factor, *theirs in zip(
                shared.parameters(), *(each.factors.parameters() for each in clients), strict=True
            ):
                factor.lerp_(torch.stack(theirs, -1) @ (sizes / sizes.sum()), clients[0].schedule.blend)


def _step(optimizer: torch.optim.Optimizer, loss: Tensor) -> None:
    optimizer.zero_grad()
    torch.autograd.backward(loss)
    optimizer.step()
