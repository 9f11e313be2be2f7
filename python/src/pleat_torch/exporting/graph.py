"""Writes the nodes of a network."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ..checkpoint import Node


def array(values: Tensor) -> Node:
    if values.is_floating_point():
        return {"type": "float", "shape": list(values.shape), "floats": values.float().flatten()}
    return {"type": "int64", "shape": list(values.shape), "words": values.long().flatten().view(torch.int32)}


def wholes(**attributes: Sequence[int]) -> Node:
    return {key: {"wholes": [int(number) for number in numbers]} for key, numbers in attributes.items()}


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.constants: Node = {}
        self.name = ""
        """What the next nodes are named for."""

    def add(self, op: str, *inputs: Any, **attributes: Node) -> str:
        """An input is a value's name, or a constant. Returns the name of the result."""
        taken = sum(node["name"].partition("/")[0] == self.name for node in self.nodes)
        name = f"{self.name}/{taken}" if taken else self.name
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self.nodes.append({"name": name, "op": op, "inputs": names, "outputs": [name], "attributes": attributes})
        return name

    def _constant(self, value: Any) -> str:
        name = f"constant/{len(self.constants)}"
        self.constants[name] = array(torch.as_tensor(value))
        return name
