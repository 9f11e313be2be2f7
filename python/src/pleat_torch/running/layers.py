"""Linear maps and norms, on the last axis."""

from math import prod

import torch
from torch import Tensor
from torch.nn import functional

from ..checkpoint import Node, PleatError


def project(linear: Node, x: Tensor) -> Tensor:
    y = apply(linear["form"], x)
    bias: Tensor | None = linear.get("bias")
    return y if bias is None else y + bias


def normalize(norm: Node | None, x: Tensor) -> Tensor:
    if norm is None:
        return x
    if norm.get("centred"):
        return functional.layer_norm(x, x.shape[-1:], norm["gain"], norm.get("bias"), norm["epsilon"])
    y = functional.rms_norm(x, x.shape[-1:], norm["gain"], norm["epsilon"])
    bias: Tensor | None = norm.get("bias")
    return y if bias is None else y + bias


def apply(form: Node, x: Tensor) -> Tensor:
    y: Tensor
    if "watcher" in form:  # not a key of the format: a recipe that needs a map's inputs adds it for a while
        form["watcher"](x)
    match form["type"]:
        case "matrix":
            y = functional.linear(x, form["matrix"])
        case "chain":
            y = x
            for part in form["parts"]:
                y = apply(part, y)
        case "sum":
            y = torch.stack([apply(part, x) for part in form["parts"]]).sum(0)
        case "diagonal":
            y = x * form["factors"]
        case "permutation":
            y = x[..., form["sources"].long()]
        case "hadamard":
            y = _on_runs(x, _hadamard(form["block"]).to(x))
        case "rotation":
            y = _on_runs(x, form["matrix"])
        case "along":
            ordered = x.reshape(-1, *form["shape"]).permute(0, *(1 + axis for axis in form["order"]))
            y = apply(form["form"], ordered.reshape(-1, inputs(form["form"]))).reshape(*x.shape[:-1], -1)
        case "blocks":
            runs = torch.split(x, [inputs(part) for part in form["parts"]], -1)
            y = torch.cat([apply(part, run) for part, run in zip(form["parts"], runs, strict=True)], -1)
        case "diagonals":
            rank = min(form["inputs"], form["outputs"])
            y = torch.unflatten(x, -1, (-1, rank)) * form["factors"].view(-1, rank)
            y = y.sum(-2) if form["outputs"] == rank else y.flatten(-2)
        case "rounded":
            raise PleatError("This model rounds its activations. Tune it first, and add that step afterwards.")
        case other:
            raise PleatError(f"The form {other} is unknown. Upgrade pleat-torch.")
    return y


def inputs(form: Node) -> int:
    match form["type"]:
        case "matrix":
            return int(form["matrix"].shape[1])
        case "chain" | "sum":
            return inputs(form["parts"][0])
        case "blocks":
            return sum(inputs(part) for part in form["parts"])
        case "along":
            return int(prod(form["shape"]))
        case "diagonal":
            return len(form["factors"])
    return int(form.get("inputs") or form["width"])


@torch.no_grad()
def outputs(form: Node) -> int:
    return len(apply(form, torch.zeros(inputs(form))))


def _on_runs(x: Tensor, square: Tensor) -> Tensor:
    return functional.linear(torch.unflatten(x, -1, (-1, len(square))), square).flatten(-2)


def _hadamard(size: int) -> Tensor:
    square = torch.ones(1, 1)
    while len(square) < size:
        square = torch.kron(torch.tensor([[1.0, 1.0], [1.0, -1.0]]), square)
    return square / torch.tensor(size).sqrt()
