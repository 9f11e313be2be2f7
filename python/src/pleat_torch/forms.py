"""Builds Pleat's forms of a linear map. Gradients flow through them to the tensors given."""

from collections.abc import Sequence
from math import prod

from torch import Tensor

from .checkpoint import Node


def matrix(weight: Tensor) -> Node:
    """Outputs by inputs, as `torch.nn.Linear` has it."""
    return {"type": "matrix", "matrix": weight}


def diagonal(factors: Tensor) -> Node:
    return {"type": "diagonal", "factors": factors}


def chain(*parts: Node) -> Node:
    """The first is applied first."""
    return parts[0] if len(parts) == 1 else {"type": "chain", "parts": list(parts)}


def added(*parts: Node) -> Node:
    return {"type": "sum", "parts": list(parts)}


def low_rank(left: Tensor, right: Tensor) -> Node:
    """The product `left @ right`."""
    return chain(matrix(right), matrix(left))


def linear(form: Node, bias: Tensor | None = None) -> Node:
    return {"form": form, "bias": bias}


def tensor_train(cores: Sequence[Tensor]) -> Node:
    """Each core is left rank × output mode × input mode × right rank."""
    parts = []
    size = prod(core.shape[2] for core in cores)
    for core in cores:
        left, outputs, inputs, right = core.shape
        rest = size // (inputs * left)
        weight = core.permute(1, 3, 0, 2).reshape(outputs * right, left * inputs)
        parts.append(_along([inputs, rest, left], [1, 2, 0], matrix(weight)))
        size = rest * outputs * right
    return chain(*parts)


def tucker(core: Tensor, outputs: Sequence[Tensor], inputs: Sequence[Tensor]) -> Node:
    """Each factor is mode × rank. The core's axes are the outputs' ranks and then the inputs'."""
    middle = core.reshape(prod(factor.shape[1] for factor in outputs), -1)
    return chain(*_each_mode([factor.T for factor in inputs]), matrix(middle), *_each_mode(outputs))


def cp(outputs: Sequence[Tensor], inputs: Sequence[Tensor]) -> Node:
    """Each factor is mode × rank."""
    rank = inputs[0].shape[1]
    rest = prod(len(factor) for factor in inputs[1:])
    parts = [_along([len(inputs[0]), rest], [1, 0], matrix(inputs[0].T))]
    for factor in inputs[1:]:
        rest //= len(factor)
        parts.append(_along([len(factor), rest, rank], [1, 0, 2], _diagonals(factor.numel(), rank, factor)))
    for factor in outputs[:-1]:
        parts.append(_along([rest, rank], [0, 1], _diagonals(rank, factor.numel(), factor)))
        rest *= len(factor)
    return chain(*parts, _along([rest, rank], [0, 1], matrix(outputs[-1])))


def _each_mode(weights: Sequence[Tensor]) -> list[Node]:
    """A mode's outputs come last, so they are back in order once each has had its turn."""
    parts = []
    size = prod(weight.shape[1] for weight in weights)
    for weight in weights:
        rest = size // weight.shape[1]
        parts.append(_along([weight.shape[1], rest], [1, 0], matrix(weight)))
        size = rest * len(weight)
    return parts


def _along(shape: list[int], order: list[int], form: Node) -> Node:
    moved = [axis for axis in order if shape[axis] > 1]
    if shape[order[0]] == 1 and moved == sorted(moved):
        return form
    return {"type": "along", "shape": shape, "order": order, "form": form}


def _diagonals(inputs: int, outputs: int, factors: Tensor) -> Node:
    return {"type": "diagonals", "inputs": inputs, "outputs": outputs, "factors": factors.flatten()}
