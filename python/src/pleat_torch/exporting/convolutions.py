"""Convolutions, whole or as the stages of their factors."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Node, PleatError
from ..layers import CPConv2d
from .graph import Graph, array, wholes
from .linears import factorized, is_tensorly, parameter

_PLAIN = (nn.Conv1d, nn.Conv2d, nn.Conv3d)


@dataclass
class _Stage:
    kernel: Tensor
    """Outputs × inputs × taps. A depthwise one has one input."""
    axes: list[int]
    """Those along which it takes the layer's strides, padding and dilations."""
    depthwise: bool = False


def is_convolution(module: nn.Module) -> bool:
    return type(module) in _PLAIN or isinstance(module, CPConv2d) or is_tensorly(module, "FactorizedConv")


def convolve(graph: Graph, module: Any, x: str, norm: Any = None) -> str:
    """`norm` is a batch norm that follows, and is folded in."""
    *stages, last = _stages(module)
    bias = parameter(module, "bias")
    if norm is not None:
        gain = (norm.running_var + norm.eps).rsqrt() * (norm.weight if norm.affine else 1)
        last.kernel = (last.kernel.movedim(0, -1) * gain).movedim(-1, 0)
        bias = ((0 if bias is None else bias) - norm.running_mean) * gain + (norm.bias if norm.affine else 0)
    for stage in stages:
        x = _add(graph, module, stage, x, None)
    return _add(graph, module, last, x, bias)


def _add(graph: Graph, module: Any, stage: _Stage, x: str, bias: Tensor | None) -> str:
    def along(values: Any, usual: int) -> list[int]:
        return [value if axis in stage.axes else usual for axis, value in enumerate(values)]

    attributes: Node = wholes(
        kernel_shape=stage.kernel.shape[2:],
        strides=along(module.stride, 1),
        dilations=along(module.dilation, 1),
        pads=2 * along(module.padding, 0),
    )
    if stage.depthwise:
        attributes |= {} if bias is None else {"bias": {"tensor": array(bias)}}
        return graph.add("pleat.Depthwise", x, weights={"tensor": array(stage.kernel.flatten(1).T)}, **attributes)
    linear = forms.linear(forms.matrix(stage.kernel.movedim(1, -1).flatten(1)), bias)
    return graph.add("pleat.Conv", x, weights={"linear": linear}, **attributes)


def _stages(module: Any) -> list[_Stage]:
    axes = list(range(len(module.stride)))

    def stage(kernel: Tensor, axis: int | None = None, depthwise: bool = False) -> _Stage:
        taps = [-1 if each == axis else 1 for each in axes]
        return _Stage(kernel.reshape(*kernel.shape[:2], *taps), [] if axis is None else [axis], depthwise)

    if isinstance(module, _PLAIN):
        depthwise = 1 < module.groups == module.in_channels == module.out_channels
        if (module.groups > 1 and not depthwise) or isinstance(module.padding, str) or module.padding_mode != "zeros":
            raise PleatError(f"{module} needs one group or one for each channel, and zeros to pad with, by a number.")
        return [_Stage(parameter(module, "weight"), axes, depthwise)]
    weight: Any = module if isinstance(module, CPConv2d) else factorized(module)
    first, second, *others = weight.factors
    match getattr(weight, "name", "CP"):
        case "CP":
            slides = [stage(factor.T[:, None], axis, depthwise=True) for axis, factor in enumerate(others)]
            return [stage(second.T), *slides, stage(first * getattr(weight, "weights", 1))]
        case "Tucker":
            core = weight.core
            for factor in others:
                core = torch.tensordot(core, factor, ([2], [1]))
            return [stage(second.T), _Stage(core, axes), stage(first)]
    slides = [stage(core.permute(2, 0, 1), axis) for axis, core in enumerate([second, *others[:-1]])]
    return [stage(first[0].T), *slides, stage(others[-1][..., 0].T)]
