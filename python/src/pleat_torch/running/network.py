"""The forward pass of a network of convolutions and matrices."""

from collections.abc import Callable
from math import inf, prod
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ..checkpoint import Node, PleatError
from .layers import project

_PLAIN: dict[str, Callable[..., Tensor]] = {
    "Add": torch.add,
    "Sub": torch.sub,
    "Mul": torch.mul,
    "Div": torch.div,
    "Relu": torch.relu,
    "Sigmoid": torch.sigmoid,
    "Tanh": torch.tanh,
    "HardSwish": functional.hardswish,
    "Clip": torch.clamp,
    "Identity": torch.clone,
}


def output(network: Node, batch: Tensor, states: dict[str, Tensor] | None = None) -> Tensor:
    """`states` gets the results of residual sums, whose names compression keeps."""
    graph = network["graph"]
    if len(graph["inputs"]) != 1:
        raise PleatError(f"Only a network with one input can be tuned, and this has {len(graph['inputs'])}.")
    values = {name: _array(constant) for name, constant in graph["constants"].items()}
    values[graph["inputs"][0]["name"]] = batch
    for node in graph["nodes"]:
        attributes = {key: next(iter(value.values())) for key, value in node["attributes"].items()}
        name = node["outputs"][0]
        values[name] = _operate(node["op"], attributes, *(values.get(given) for given in node["inputs"]))
        if states is not None and node["op"] == "Add":
            states[name] = values[name].flatten(1)
    return values[graph["outputs"][0]["name"]]


def _array(array: Node) -> Tensor:
    types = {"float": torch.float32, "int64": torch.int64, "int32": torch.int32}
    if array["type"] not in types:
        raise PleatError(f"A network with constants of type {array['type']} cannot be tuned.")
    flat: Tensor = array["floats"] if "floats" in array else array.get("words", torch.zeros(0, dtype=torch.int64))
    return (flat if "floats" in array else flat.view(types[array["type"]])).reshape(array["shape"])


def _operate(op: str, attributes: Node, x: Any, *others: Any) -> Tensor:
    y: Tensor
    match op:
        case "pleat.Linear":
            y = project(attributes["weights"], x)
        case "pleat.Conv":
            y = _convolve(attributes, x)
        case "pleat.Depthwise":
            weight = _array(attributes["weights"]).T.reshape(-1, 1, *attributes["kernel_shape"])
            bias = _array(attributes["bias"]) if "bias" in attributes else None
            y = functional.conv2d(_padded(attributes, x, 0), weight, bias, *_steps(attributes), groups=len(weight))
        case "MaxPool":
            padded = _padded(attributes, x, -inf)
            y = functional.max_pool2d(padded, attributes["kernel_shape"], *_steps(attributes))
        case "GlobalAveragePool":
            y = x.mean(list(range(2, x.dim())), keepdim=True)
        case "ReduceMean":
            y = x.mean(others[0].tolist() if others else attributes.get("axes"), bool(attributes.get("keepdims", 1)))
        case "Flatten":
            y = x.reshape(prod(x.shape[: attributes.get("axis", 1)]), -1)
        case "Reshape":
            y = x.reshape([size or x.shape[axis] for axis, size in enumerate(others[0].tolist())])
        case "Concat":
            y = torch.cat([x, *others], attributes["axis"])
        case "HardSigmoid":
            slope, middle = (_real(attributes, key, usual) for key, usual in (("alpha", 0.2), ("beta", 0.5)))
            y = (x * slope + middle).clamp(0, 1)
        case _ if op in _PLAIN:
            y = _PLAIN[op](x, *others)
        case _:
            raise PleatError(f"A network with the operator {op} cannot be tuned here. Tune its PyTorch source.")
    return y


def _real(attributes: Node, key: str, usual: float) -> float:
    return float(_array(attributes[key])) if key in attributes else usual


def _convolve(attributes: Node, x: Tensor) -> Tensor:
    linear, kernel = attributes["weights"], attributes["kernel_shape"]
    padded = _padded(attributes, x, 0)
    if linear["form"]["type"] == "matrix":
        weight = linear["form"]["matrix"].reshape(-1, *kernel, x.shape[1]).permute(0, 3, 1, 2)
        return functional.conv2d(padded, weight, linear.get("bias"), *_steps(attributes))
    strides, _, dilations = _steps(attributes)
    for axis in range(2):
        reach = (kernel[axis] - 1) * dilations[axis] + 1
        padded = padded.unfold(2 + axis, reach, strides[axis])[..., :: dilations[axis]]
    return project(linear, padded.movedim(1, -1).flatten(3)).movedim(-1, 1)


def _steps(attributes: Node) -> tuple[list[int], int, list[int]]:
    """Strides, no padding, and dilations."""
    return attributes.get("strides", [1, 1]), 0, attributes.get("dilations", [1, 1])


def _padded(attributes: Node, x: Tensor, filling: float) -> Tensor:
    if x.dim() != 4 or attributes.get("ceil_mode") or attributes.get("auto_pad", "NOTSET") != "NOTSET":
        raise PleatError("Only windows over pictures, with given pads and no ceil_mode, can be tuned.")
    top, left, bottom, right = attributes.get("pads", [0] * 4)
    return functional.pad(x, [left, right, top, bottom], value=filling)
