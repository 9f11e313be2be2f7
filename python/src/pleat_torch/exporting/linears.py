"""The form of a module that is a linear map."""

from typing import Any

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Node, PleatError
from ..layers import Factored
from ..running.layers import project


def parameter(module: nn.Module, name: str) -> Any:
    """`torch.nn.utils.prune` renews a pruned one only as the module runs, so it may be a step behind."""
    if hasattr(module, f"{name}_mask") and hasattr(module, f"{name}_orig"):
        return getattr(module, f"{name}_orig") * getattr(module, f"{name}_mask")
    return getattr(module, name, None)


def is_tensorly(module: nn.Module, name: str) -> bool:
    """By name, so that TensorLy-Torch need not be installed."""
    return type(module).__module__.startswith("tltorch.") and type(module).__name__ == name


def is_linear(module: nn.Module) -> bool:
    plain = isinstance(module, nn.Linear) and type(module).forward is nn.Linear.forward
    return plain or isinstance(module, Factored) or is_tensorly(module, "FactorizedLinear")


def linear(module: Any) -> Node:
    if isinstance(module, Factored):
        return forms.linear(module.form(), module.bias)
    if is_tensorly(module, "FactorizedLinear"):
        return forms.linear(_tensorized(factorized(module)), module.bias)
    if is_linear(module):
        return forms.linear(forms.matrix(parameter(module, "weight")), parameter(module, "bias"))
    if isinstance(module, nn.Sequential):
        return in_turn(*module)
    if hasattr(module, "ALinear") and hasattr(module, "BLinear"):  # ASVD's
        return in_turn(module.BLinear, module.ALinear)
    raise PleatError(
        f"{type(module).__name__} is not a linear map that can be exported. If it is an adapter, merge it."
    )


def in_turn(*modules: nn.Module) -> Node:
    parts = [linear(module) for module in modules]
    bias = parts[0]["bias"]
    for part in parts[1:]:
        bias = part["bias"] if bias is None else project(part, bias)
    return forms.linear(forms.chain(*(part["form"] for part in parts)), bias)


def factorized(module: Any) -> Any:
    """A TensorLy-Torch layer's weight."""
    if module.n_layers != 1 or module.weight.name not in ("CP", "Tucker", "TT", "BlockTT"):
        raise PleatError(f"Of TensorLy-Torch's layers, only single CP, Tucker and TT ones can be exported: {module}")
    return module.weight


def _tensorized(weight: Any) -> Node:
    factors: list[Tensor] = list(weight.factors)
    outputs = len(weight.tensorized_shape[0])
    if weight.name == "CP":
        return forms.cp([torch.mul(factors[0], weight.weights), *factors[1:outputs]], factors[outputs:])
    if weight.name == "Tucker":
        return forms.tucker(weight.core, factors[:outputs], factors[outputs:])
    return forms.tensor_train(factors)
