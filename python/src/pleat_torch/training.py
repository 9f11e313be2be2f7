"""The loop that every recipe trains in."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor, nn
from torch.nn import functional

from .checkpoint import PleatError

_LOG = logging.getLogger("pleat_torch")
_WARM_UP = 0.05


@dataclass(frozen=True)
class Budget:
    """Training ends after `steps` or `minutes`, whichever comes first."""

    steps: int
    rate: float
    minutes: float = inf

    def __post_init__(self) -> None:
        if not (self.steps >= 1 and 0 < self.rate < inf and self.minutes > 0):
            raise PleatError(f"Steps, rate and minutes must be positive, not {self.steps, self.rate, self.minutes}.")


def train(parameters: Iterable[Tensor], loss: Callable[[], Tensor], budget: Budget, relative: bool = False) -> int:
    """Runs Adam on a `loss` that draws its own batch, and returns how many steps that took.

    The rate rises briefly and falls to zero. If it is `relative`, each tensor's is that times its root mean square.
    """
    tuned = list(parameters)
    sizes = [float(tensor.detach().square().mean().sqrt()) if relative else 1.0 for tensor in tuned]
    optimizer = torch.optim.Adam([{"params": [tensor]} for tensor in tuned], betas=(0.9, 0.99), fused=True)
    start = time.monotonic()
    step = 0
    while (done := max(step / budget.steps, (time.monotonic() - start) / 60 / budget.minutes if step else 0)) < 1:
        step += 1
        share = min(1, max(done, step / budget.steps) / _WARM_UP) * (1 - done)
        for group, size in zip(optimizer.param_groups, sizes, strict=True):
            group["lr"] = budget.rate * share * size
        value = loss()
        if not value.isfinite():
            raise PleatError(f"The loss is {value.item()} at step {step}. Lower the rate.")
        torch.autograd.backward(value)
        torch.nn.utils.clip_grad_norm_(tuned, 1)
        optimizer.step()
        optimizer.zero_grad()
        if step % max(1, min(budget.steps // 20, 100)) == 0:
            _LOG.info("step %d, %.0f%%: loss %.4f", step, 100 * done, value.item())
    return step


def train_on_text(model: nn.Module, batches: Iterator[Tensor], budget: Budget) -> int:
    """Trains a module that gives logits for token ids to predict the next token."""

    def loss() -> Tensor:
        batch = next(batches)
        return next_token_loss(model(batch), batch)

    return train(model.parameters(), loss, budget)


def next_token_loss(logits: Tensor, ids: Tensor) -> Tensor:
    return functional.cross_entropy(logits[:, :-1].flatten(0, 1), ids[:, 1:].flatten())
