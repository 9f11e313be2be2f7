"""Factored layers to train from scratch. `export` keeps their factors."""

from collections.abc import Sequence
from math import isqrt, prod

import torch
from torch import Tensor, nn
from torch.nn import functional

from . import forms
from .checkpoint import Node, PleatError
from .running.layers import apply, inputs, project


def modes(size: int, count: int) -> list[int]:
    """Whole numbers with that product, as nearly equal as can be, the smallest first."""
    if count == 1:
        return [size]
    splits = ([first, *modes(size // first, count - 1)] for first in range(1, isqrt(size) + 1) if size % first == 0)
    return sorted(min(splits, key=sum))


def train_cores(outputs: Sequence[int], inputs: Sequence[int], rank: int, deviation: float) -> list[nn.Parameter]:
    """Random cores, whose product has entries of that standard deviation."""
    ranks = [1, *[rank] * (len(outputs) - 1), 1]
    each = (deviation**2 / prod(ranks)) ** (0.5 / len(outputs))
    return [nn.Parameter(each * torch.randn(shape)) for shape in zip(ranks, outputs, inputs, ranks[1:], strict=False)]


class Factored(nn.Module):
    """A linear map that says what form it has."""

    def __init__(self, outputs: int, bias: bool) -> None:
        super().__init__()
        self.bias = nn.Parameter(torch.zeros(outputs)) if bias else None

    def form(self) -> Node:
        raise NotImplementedError

    @property
    def weight(self) -> Tensor:
        """The matrix that the factors stand for."""
        form = self.form()
        return apply(form, torch.eye(inputs(form))).T

    def forward(self, x: Tensor) -> Tensor:
        return project(forms.linear(self.form(), self.bias), x)


class TrainLinear(Factored):
    def __init__(self, outputs: Sequence[int], inputs: Sequence[int], rank: int, bias: bool = True) -> None:
        super().__init__(prod(outputs), bias)
        self.cores = nn.ParameterList(train_cores(outputs, inputs, rank, prod(inputs) ** -0.5))

    def form(self) -> Node:
        return forms.tensor_train(list(self.cores))


class CPLinear(Factored):
    """With one mode on each side, it is a low-rank matrix."""

    def __init__(self, outputs: Sequence[int], inputs: Sequence[int], rank: int, bias: bool = True) -> None:
        super().__init__(prod(outputs), bias)
        each = (prod(inputs) * rank) ** (-0.5 / (len(outputs) + len(inputs)))
        self.outputs, self.inputs = (_factors(sizes, rank, each) for sizes in (outputs, inputs))

    def form(self) -> Node:
        return forms.cp(list(self.outputs), list(self.inputs))


class TuckerLinear(Factored):
    def __init__(self, outputs: Sequence[int], inputs: Sequence[int], rank: int, bias: bool = True) -> None:
        super().__init__(prod(outputs), bias)
        self.outputs, self.inputs = (_factors(sizes, rank, rank**-0.5) for sizes in (outputs, inputs))
        self.core = nn.Parameter(torch.randn([rank] * (len(outputs) + len(inputs))) * prod(inputs) ** -0.5)

    def form(self) -> Node:
        return forms.tucker(self.core, list(self.outputs), list(self.inputs))


class CPConv2d(nn.Module):
    """Its factors are of the outputs, the inputs, the kernel's rows and its columns. It keeps a picture's size."""

    def __init__(self, outputs: int, inputs: int, kernel: int, rank: int) -> None:
        super().__init__()
        self.factors = _factors([outputs, inputs, kernel, kernel], rank, (inputs * kernel**2 * rank) ** -0.125)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.padding = (kernel // 2, kernel // 2)
        self.stride = self.dilation = (1, 1)

    @property
    def weight(self) -> Tensor:
        outputs, inputs, rows, columns = self.factors
        rest = inputs[:, None, None] * rows[:, None] * columns
        return functional.linear(rest, outputs).movedim(-1, 0)

    def forward(self, x: Tensor) -> Tensor:
        return functional.conv2d(x, self.weight, self.bias, padding=self.padding)


class TrainEmbedding(nn.Module):
    """A table whose row is the product of one slice of each core, chosen by the digits of its number."""

    def __init__(self, rows: int, digits: Sequence[int], columns: Sequence[int], rank: int, deviation: float) -> None:
        super().__init__()
        if prod(digits) < rows:
            raise PleatError(f"The digits {list(digits)} do not count to {rows}.")
        self.rows = rows
        self.cores = nn.ParameterList(train_cores(digits, columns, rank, deviation))

    def forward(self, ids: Tensor) -> Tensor:
        if ids.min() < 0 or ids.max() >= self.rows:
            raise PleatError(f"An id is outside the table's {self.rows} rows.")
        row = torch.ones(ids.numel(), 1, 1)
        digits = torch.unravel_index(ids.flatten(), [core.shape[1] for core in self.cores])
        for core, digit in zip(self.cores, digits, strict=True):
            row = torch.einsum("bcl,lbnr->bcnr", row, core[:, digit]).flatten(1, 2)
        return row.view(*ids.shape, -1)


class GRU(nn.Module):
    """Takes batch × steps × inputs. Each map gives the update gate, the reset gate and the candidate, in that order.

    The reset applies after the state's map, as in `torch.nn.GRU`, since one factored product cannot have it before.
    """

    def __init__(self, of_input: nn.Linear | Factored, of_state: nn.Linear | Factored) -> None:
        super().__init__()
        self.of_input = of_input
        self.of_state = of_state

    def forward(self, x: Tensor) -> Tensor:
        weight = self.of_state.weight  # rebuilt once, which trains faster than the factors would at every step
        states = [x.new_zeros(len(x), weight.shape[1])]
        for given in functional.linear(x, self.of_input.weight, self.of_input.bias).unbind(1):
            update, reset, candidate = given.chunk(3, -1)
            own = functional.linear(states[-1], weight, self.of_state.bias).chunk(3, -1)
            candidate = (candidate + (reset + own[1]).sigmoid() * own[2]).tanh()
            states.append(candidate.lerp(states[-1], (update + own[0]).sigmoid()))
        return torch.stack(states[1:], 1)


def _factors(sizes: Sequence[int], rank: int, deviation: float) -> nn.ParameterList:
    return nn.ParameterList(nn.Parameter(deviation * torch.randn(size, rank)) for size in sizes)
