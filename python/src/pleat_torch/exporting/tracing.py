"""A model as a list of steps, which is checked to compute what the model does."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, fx, nn

from ..checkpoint import PleatError
from .modules import is_factored

OTHERWISE = "torch.onnx.export takes more, and Pleat reads its files."
_BATCHES = (2, 3)


class _Tracer(fx.Tracer):
    def is_leaf_module(self, module: nn.Module, name: str) -> bool:
        return is_factored(module) or super().is_leaf_module(module, name)


class _AsExported(fx.Interpreter):
    """Runs the steps as Pleat will: no hook is called, and no step changes its input. It notes their results."""

    def call_module(self, target: Any, args: Any, kwargs: Any) -> Any:
        return self.fetch_attr(target).forward(*args, **kwargs)

    def fetch_args_kwargs_from_env(self, n: fx.Node) -> Any:
        given = super().fetch_args_kwargs_from_env(n)
        return fx.node.map_aggregate(given, lambda value: value.clone() if isinstance(value, Tensor) else value)

    def run_node(self, n: fx.Node) -> Any:
        result = super().run_node(n)
        if isinstance(result, Tensor):
            n.meta.setdefault("shapes", []).append(result.shape)
            n.meta["floats"] = result.is_floating_point()
        return result


def trace(model: nn.Module, examples: Sequence[Tensor]) -> fx.GraphModule:
    root = nn.Sequential(model) if is_factored(model) else model
    name = type(model).__name__
    try:
        traced = fx.GraphModule(root, _Tracer().trace(root))
    except Exception as error:  # the model's own code is running, on stand-ins for tensors
        raise PleatError(f"{name} cannot be traced: {error}. {OTHERWISE}") from error
    inputs = sum(step.op == "placeholder" for step in traced.graph.nodes)
    if inputs != len(examples):
        raise PleatError(f"{name} takes {inputs} inputs, and {len(examples)} were given.")
    for batch in _BATCHES:
        given = [_varied(example, batch) for example in examples]
        try:
            expected = _tensors(model(*(each.clone() for each in given)))
        except Exception as error:
            raise PleatError(f"{name} fails on a batch of {batch} like the examples: {error}") from error
        actual = _tensors(_AsExported(traced).run(*given))
        if not all(ours.allclose(theirs, 1e-4, 1e-6, True) for ours, theirs in zip(actual, expected, strict=True)):
            raise PleatError(f"{name} has a hook, or changes a value in place and reads it elsewhere. {OTHERWISE}")
    return traced


def shape(step: fx.Node) -> list[int]:
    """With -1 for each length that follows the batch's."""
    return [one if one == other else -1 for one, other in zip(*step.meta["shapes"], strict=True)]


def _varied(example: Tensor, batch: int) -> Tensor:
    """An example of zeros would hide most differences."""
    rows = example[torch.arange(batch) % len(example)]
    if rows.is_floating_point():
        return rows + torch.randn(rows.shape, generator=torch.Generator().manual_seed(0)).to(rows)
    return rows


def _tensors(result: Any) -> list[Tensor]:
    found: list[Tensor] = []
    fx.node.map_aggregate(result, lambda value: found.append(value) if isinstance(value, Tensor) else None)
    return found
