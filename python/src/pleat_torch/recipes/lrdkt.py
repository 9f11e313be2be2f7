"""LRDKT's knowledge transfer: a student follows its teacher's outputs, and some of the layers on the way."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ..checkpoint import Checkpoint, PleatError
from ..data import tokenizer
from ..running import run
from ..training import next_token_loss

_SAME_BASIS = 0.5

# A few pictures show only a few classes, so a network learns mostly from its layers.
_NETWORK_OUTPUTS = 0.03


@dataclass(frozen=True)
class Transfer:
    """The paper weighs labels 1 and the teacher 0.003, having a million pictures. With little data, labels overfit."""

    teacher: Checkpoint
    outputs: float = 1
    layers: float = 1
    """The weight of the matched layers' mean squared error, relative to the teacher's mean square."""
    labels: float = 0
    """The weight of the next token's cross-entropy, in a language model."""

    def require_fits(self, student: Checkpoint) -> None:
        if _vocabulary(self.teacher) != _vocabulary(student):
            raise PleatError("The teacher has another vocabulary. Give the model that this one was compressed from.")
        if not min(self.outputs, self.layers, self.labels) >= 0:
            raise PleatError("The weights of the losses cannot be negative.")

    def loss(self, student: Checkpoint, batch: Tensor) -> Tensor:
        own: dict[str, Tensor] = {}
        taught: dict[str, Tensor] = {}
        with torch.no_grad():
            target = run(self.teacher, batch, taught)
        logits = run(student, batch, own)
        if logits.shape != target.shape:
            raise PleatError(f"The teacher has {target.shape[-1]} outputs, and the model {logits.shape[-1]}.")
        predicted, wanted = (each.flatten(0, -2).log_softmax(-1) for each in (logits, target))
        loss = self.outputs * functional.kl_div(predicted, wanted, reduction="batchmean", log_target=True)
        if "network" in student.manifest:
            loss = loss * _NETWORK_OUTPUTS
        if self.labels:
            if batch.is_floating_point():
                raise PleatError("Pictures come without labels, so their weight must be 0.")
            loss = loss + self.labels * next_token_loss(logits, batch)
        errors = {
            name: _error(own[name], taught[name])
            for name in own
            if name in taught and own[name].shape == taught[name].shape
        }
        # No block is matched if some were lost, since their names then differ, or if the hidden state was rotated.
        if errors.pop("embedding", 0) < _SAME_BASIS and errors:
            loss = loss + self.layers * torch.stack(list(errors.values())).mean()
        return loss


def _error(own: Tensor, taught: Tensor) -> Tensor:
    return ((own - taught).square().sum(-1) / taught.square().sum(-1).clamp(min=1e-12)).mean()


def _vocabulary(model: Checkpoint) -> object:
    if "network" in model.manifest:
        return None
    return len(model.decoder["embedding"]["tokens"]), tokenizer(model).get_vocab() if model.files else None
