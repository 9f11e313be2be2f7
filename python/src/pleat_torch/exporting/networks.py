"""Turns a traced model into a network, without looking into its factored layers."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, fx, nn

from ..checkpoint import Node, PleatError
from . import modules
from .convolutions import convolve, is_convolution
from .graph import Graph, wholes
from .tracing import OTHERWISE, shape, trace

_OPSET = 20
_OF_TWO = {"add": "Add", "sub": "Sub", "mul": "Mul", "truediv": "Div", "matmul": "MatMul"}
_RESHAPING = ("flatten", "view", "reshape", "squeeze", "unsqueeze", "contiguous")

# Functions whose other arguments are those that make a module.
_AS_MODULES: dict[str, Callable[..., nn.Module]] = {
    "relu": nn.ReLU,
    "relu6": nn.ReLU6,
    "leaky_relu": nn.LeakyReLU,
    "gelu": nn.GELU,
    "silu": nn.SiLU,
    "hardswish": nn.Hardswish,
    "sigmoid": nn.Sigmoid,
    "tanh": nn.Tanh,
    "softmax": lambda dim, dtype=None, _stacklevel=0: nn.Softmax(None if dtype else dim),
    "max_pool2d": nn.MaxPool2d,
    "avg_pool2d": nn.AvgPool2d,
    "adaptive_avg_pool2d": nn.AdaptiveAvgPool2d,
    "dropout": lambda p, training, inplace: nn.Identity(),
}


def describe(model: nn.Module, examples: Sequence[Tensor]) -> Node:
    """The batch may have any length, and the other axes keep those of the examples."""
    traced = trace(model, examples)
    graph = Graph()
    *steps, end = traced.graph.nodes
    inputs = [step for step in steps if step.op == "placeholder"]
    values: dict[fx.Node, Any] = {step: step.name for step in inputs}
    for step in steps:
        graph.name = step.name
        try:
            if step not in values:
                # A length is of use only in reshaping, whose result is known without it.
                values[step] = _convert(graph, traced, step, values) if "shapes" in step.meta else None
        except (PleatError, TypeError) as error:
            raise PleatError(f"At {step.name}: {str(error).rstrip('.')}. {OTHERWISE}") from error
    results: list[fx.Node] = []
    fx.node.map_arg(end.args, results.append)
    outputs = []
    for number, result in enumerate(results):
        graph.name = "output" if len(results) == 1 else f"output.{number}"
        outputs.append(_spec(graph.add("Identity", values[result]), result))
    described: Node = {"inputs": [_spec(step.name, step) for step in inputs], "outputs": outputs}
    described |= {"nodes": graph.nodes, "constants": graph.constants}
    images = _images(getattr(model, "pretrained_cfg", None), examples[0])
    return {"opsets": {"": _OPSET}, "graph": described, "images": images}


def _convert(graph: Graph, traced: fx.GraphModule, step: fx.Node, values: dict[fx.Node, Any]) -> Any:
    arguments: Any = fx.node.map_arg(step.args, values.__getitem__)
    options: Any = fx.node.map_arg(step.kwargs, values.__getitem__)
    if step.op == "get_attr":
        owner, _, name = str(step.target).rpartition(".")
        return getattr(traced.get_submodule(owner), name)
    module = _module(traced, step)
    if module is None:
        return _call(graph, step, arguments, options)
    user = next(iter(step.users), step)
    norm = _module(traced, user)
    foldable = isinstance(norm, modules.BATCH_NORMS) and norm.track_running_stats
    if is_convolution(module) and len(step.users) == 1 and foldable:
        values[user] = convolve(graph, module, arguments[0], norm)
        return values[user]
    return modules.add(graph, module, *arguments, **options)


def _module(traced: fx.GraphModule, step: fx.Node) -> nn.Module | None:
    return traced.get_submodule(str(step.target)) if step.op == "call_module" else None


def _call(graph: Graph, step: fx.Node, arguments: Any, options: Node) -> str:
    """An argument that is not known here is a TypeError."""
    name = str(getattr(step.target, "__name__", step.target))

    def reduce(x: str, dim: Any, keepdim: bool = False) -> str:
        return graph.add(f"Reduce{name.title()}", x, torch.tensor(dim).flatten(), keepdims={"whole": int(keepdim)})

    def cat(tensors: list[str], dim: int = 0) -> str:
        return graph.add("Concat", *tensors, axis={"whole": dim})

    def transpose(x: str, dim0: int, dim1: int) -> str:
        order = list(range(len(shape(step))))
        order[dim0], order[dim1] = order[dim1], order[dim0]
        return graph.add("Transpose", x, **wholes(perm=order))

    def combine(x: Any, y: Any) -> str:
        if x is None or y is None or not step.meta["floats"]:
            raise PleatError("Arithmetic can be exported for floats, and not for lengths or ids")
        return graph.add(_OF_TWO[name], *(float(each) if isinstance(each, int) else each for each in (x, y)))

    if name in _AS_MODULES and arguments:
        return modules.add(graph, _AS_MODULES[name](*arguments[1:], **options), arguments[0])
    if name in _RESHAPING and arguments and shape(step).count(-1) <= 1:
        return graph.add("Reshape", arguments[0], torch.tensor(shape(step), dtype=torch.int64))
    known: dict[str, Callable[..., str]] = {"sum": reduce, "mean": reduce, "cat": cat, "transpose": transpose}
    known |= dict.fromkeys(_OF_TWO, combine)
    if name not in known:
        raise PleatError(f"The operation {name} cannot be exported this way")
    return known[name](*arguments, **options)


def _spec(name: str, step: fx.Node) -> Node:
    return {"name": name, "type": "float" if step.meta["floats"] else "int64", "shape": shape(step)}


def _images(config: Node | None, example: Tensor) -> Node | None:
    """How timm prepares a picture for one of its models."""
    if not config or config.get("crop_mode") != "center" or example.dim() != 4 or example.shape[2] != example.shape[3]:
        return None
    size, deviation = example.shape[2], torch.tensor(config["std"])
    return {
        "shorterSide": int(size / config["crop_pct"]),
        "resized": [],
        "filter": config["interpolation"],
        "cropped": [size, size],
        "centreRoundsToEven": True,
        "factors": (255 * deviation).reciprocal(),
        "terms": -torch.tensor(config["mean"]) / deviation,
    }
