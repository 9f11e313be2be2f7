"""Tjandra et al.'s model of polyphonic music, whose GRU has CP, Tucker or tensor-train matrices."""

from collections.abc import Sequence
from math import prod

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..layers import GRU, CPLinear, TrainLinear, TuckerLinear

KEYS = 88
_LOWEST_NOTE = 21
_FORMS: dict[str, type[CPLinear | TuckerLinear | TrainLinear]] = {
    "cp": CPLinear,
    "tucker": TuckerLinear,
    "tt": TrainLinear,
}

# The paper's modes in reverse, which leaves each gate's outputs together.
_INPUT = (4, 4, 4, 4)
_STATE = (4, 4, 4, 8)
_GATES = (12, 4, 4, 8)


def recurrent(form: str, rank: int = 0) -> GRU:
    """`form` is `dense`, `cp`, `tucker` or `tt`."""
    if form == "dense":
        return GRU(nn.Linear(prod(_INPUT), prod(_GATES)), nn.Linear(prod(_STATE), prod(_GATES), bias=False))
    return GRU(_FORMS[form](_GATES, _INPUT, rank), _FORMS[form](_GATES, _STATE, rank, bias=False))


def model(form: str, rank: int = 0, dropout: float = 0.2) -> nn.Sequential:
    """Gives the logit of each key's sounding at the next step."""
    last = nn.Linear(prod(_STATE), KEYS)
    nn.init.constant_(last.bias, -3)  # about four keys sound at once
    first = nn.Linear(KEYS, prod(_INPUT))
    return nn.Sequential(first, nn.LeakyReLU(), nn.Dropout(dropout), recurrent(form, rank), nn.Dropout(dropout), last)


def piano_roll(piece: Sequence[Sequence[int]]) -> Tensor:
    """Steps × keys, from each step's MIDI notes."""
    roll = torch.zeros(len(piece), KEYS)
    for step, notes in enumerate(piece):
        roll[step, [note - _LOWEST_NOTE for note in notes]] = 1
    return roll


def loss(logits: Tensor, rolls: Sequence[Tensor]) -> Tensor:
    """The negative log-likelihood of a step, given logits for the rolls padded to one length."""
    predicted = torch.cat([own[: len(roll) - 1] for own, roll in zip(logits, rolls, strict=True)])
    return KEYS * functional.binary_cross_entropy_with_logits(predicted, torch.cat([roll[1:] for roll in rolls]))
