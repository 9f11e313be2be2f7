"""Tunes a compressed model, whose forms, ranks, zeros and sharing stay as they are."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import torch
from torch import Tensor

from ..checkpoint import Checkpoint, Node, PleatError, nodes, tensors
from ..running import run
from ..training import Budget, next_token_loss, train
from . import dfsvd
from .lrdkt import Transfer

PARTS = ("all", "factors", "weakest", "last")
_LAST_BLOCKS = 3


def recover(
    model: Checkpoint, batches: Iterator[Tensor], budget: Budget, transfer: Transfer | None = None, part: str = "all"
) -> int:
    """Changes `model` in place, and returns the steps taken. Without a teacher it learns to predict the next token.

    `part` is `all` of the layers, the `factors` of low-rank ones (SSLC), their `weakest` components (DF-SVD), or the
    head and the `last` three blocks. The budget's rate is relative to each tensor's size.
    """
    if transfer is None and "network" in model.manifest:
        raise PleatError("A network needs a teacher: the model that it was compressed from.")
    if transfer is not None:
        transfer.require_fits(model)

    def loss() -> Tensor:
        batch = next(batches)
        return next_token_loss(run(model, batch), batch) if transfer is None else transfer.loss(model, batch)

    with ExitStack() as afterwards:
        tuned = afterwards.enter_context(dfsvd.weakest(model)) if part == "weakest" else _select(model, part)
        if not tuned:
            raise PleatError(f"The model has nothing to tune as '{part}', which needs low-rank layers.")
        for tensor in tuned:
            tensor.requires_grad_()
            afterwards.callback(tensor.requires_grad_, False)
            if tensor.dim() == 2 and not tensor.all():
                afterwards.callback(tensor.register_hook(_only_where(tensor != 0)).remove)  # type: ignore[no-untyped-call]
        steps = train(tuned, loss, budget, relative=True)
    model.round()
    model.manifest.pop("sizes", None)  # their order and their quality were those of the weights before
    model.note("recover")
    return steps


def _only_where(kept: Tensor) -> Callable[[Tensor], Tensor]:
    return lambda gradient: torch.where(kept, gradient, 0)


def _select(model: Checkpoint, part: str) -> list[Tensor]:
    layers = model.manifest["network"]["graph"]["nodes"] if "network" in model.manifest else model.decoder["blocks"]
    match part:
        case "all":
            return _weights(layers)
        case "factors":
            return _weights([node for node in nodes(layers) if dfsvd.is_low_rank(node)])
        case "last":
            return _weights(
                [model.decoder["blocks"][-_LAST_BLOCKS:], model.decoder.get("finalNorm"), model.decoder["head"]]
            )
    raise PleatError(f"'{part}' is not one of the parts {', '.join(PARTS)}.")


def _weights(layers: list[Node] | list[object]) -> list[Tensor]:
    """Positions, rotations and the numbers that operators take are structure."""
    fixed = [node for node in nodes(layers) if node.get("type") == "rotation"]
    fixed += [node[key] for node in nodes(layers) for key in ("rotary", "queryTurn", "keyTurn", "real") if key in node]
    structure = set(tensors(fixed))
    return [tensor for tensor in tensors(layers) if tensor.is_floating_point() and tensor not in structure]
