"""The nodes for each kind of module that tracing does not look into."""

from typing import Any

import torch
from torch import Tensor, nn

from ..checkpoint import Node, PleatError
from ..layers import GRU, TrainEmbedding
from .convolutions import convolve, is_convolution
from .graph import Graph, array, wholes
from .linears import factorized, is_linear, is_tensorly, linear, parameter

BATCH_NORMS = (nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d)
_PLAIN: dict[type, str] = {nn.ReLU: "Relu", nn.Sigmoid: "Sigmoid", nn.Tanh: "Tanh", nn.Hardswish: "HardSwish"}


def is_factored(module: nn.Module) -> bool:
    tables = isinstance(module, TrainEmbedding) or is_tensorly(module, "FactorizedEmbedding")
    return is_linear(module) or is_convolution(module) or tables or isinstance(module, GRU)


def add(graph: Graph, module: Any, x: str) -> str:
    if is_linear(module):
        return graph.add("pleat.Linear", x, weights={"linear": linear(module)})
    if is_convolution(module):
        return convolve(graph, module, x)
    if is_tensorly(module, "FactorizedEmbedding") and factorized(module).name == "BlockTT":
        return graph.add("pleat.Lookup", x, weights=_train(module.num_embeddings, list(module.weight.factors)))
    if type(module) in _PLAIN:
        return graph.add(_PLAIN[type(module)], x)
    match module:
        case nn.Identity() | nn.Dropout() | nn.Dropout1d() | nn.Dropout2d():
            return x
        case TrainEmbedding():
            return graph.add("pleat.Lookup", x, weights=_train(module.rows, list(module.cores)))
        case nn.Embedding(max_norm=None):
            return graph.add("pleat.Lookup", x, weights={"table": parameter(module, "weight")})
        case GRU():
            maps = {"input.0": {"linear": linear(module.of_input)}, "state.0": {"linear": linear(module.of_state)}}
            return graph.add(
                "Squeeze", graph.add("pleat.Recurrent", x, cell={"text": "GRU"}, layout={"whole": 1}, **maps), [2]
            )
        case nn.LeakyReLU():
            return graph.add("LeakyRelu", x, alpha=_real(module.negative_slope))
        case nn.Hardtanh():
            return graph.add("Clip", x, float(module.min_val), float(module.max_val))
        case nn.Hardsigmoid():
            return graph.add("HardSigmoid", x, alpha=_real(1 / 6))
        case nn.GELU():
            return graph.add("Gelu", x, approximate={"text": module.approximate})
        case nn.Softmax(dim=int()):
            return graph.add("Softmax", x, axis={"whole": module.dim})
        case nn.SiLU():
            return graph.add("Mul", x, graph.add("Sigmoid", x))
        case nn.Flatten(start_dim=1, end_dim=-1):
            return graph.add("Flatten", x)
        case nn.LayerNorm(elementwise_affine=True):
            given = [module.weight] + ([] if module.bias is None else [module.bias])
            axis = {"whole": -module.weight.dim()}
            return graph.add("LayerNormalization", x, *given, axis=axis, epsilon=_real(module.eps))
        case nn.MaxPool2d(return_indices=False):
            return graph.add("MaxPool", x, **_window(module), **wholes(dilations=_pair(module.dilation)))
        case nn.AvgPool2d(divisor_override=None):
            return graph.add(
                "AveragePool", x, **_window(module), count_include_pad={"whole": int(module.count_include_pad)}
            )
        case nn.AdaptiveAvgPool2d(output_size=1 | (1, 1)):
            return graph.add("GlobalAveragePool", x)
    if isinstance(module, BATCH_NORMS) and module.running_mean is not None and module.affine:
        statistics = (module.running_mean, module.running_var)
        return graph.add("BatchNormalization", x, module.weight, module.bias, *statistics, epsilon=_real(module.eps))
    raise PleatError(f"{module} cannot be exported this way.")


def _train(rows: int, cores: list[Tensor]) -> Node:
    return {"train": {"rows": int(rows), "cores": [array(core.transpose(0, 1)) for core in cores]}}


def _real(value: float) -> Node:
    return {"real": array(torch.tensor(float(value)))}


def _pair(value: Any) -> list[int]:
    return [value, value] if isinstance(value, int) else list(value)


def _window(pool: Any) -> Node:
    sizes = wholes(kernel_shape=_pair(pool.kernel_size), strides=_pair(pool.stride), pads=2 * _pair(pool.padding))
    return sizes | {"ceil_mode": {"whole": int(pool.ceil_mode)}}
