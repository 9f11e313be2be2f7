"""Writes tiny checkpoints with compressed-tensors, and what the package computes from the tensors that it saved.

Usage: compressed_tensors_checkpoints.py

Run it once with compressed-tensors 0.21, and once with 0.14 and transformers 4.55 for what later versions dropped:
sparse formats, actorder by group and padded words.
"""

from typing import Any

import compressed_tensors
import torch
from compressed_fixtures import dense_model, empty_folder, record
from compressed_tensors import ModelCompressor
from compressed_tensors.quantization import QuantizationConfig, apply_quantization_config
from compressed_tensors.quantization.utils import calculate_qparams
from compressed_tensors.transform import TransformConfig, apply_transform_config

Group = dict[str, Any]


def rule(bits: int, strategy: str, size: Any = None, **more: Any) -> dict[str, Any]:
    sized = {"group": {"group_size": size}, "block": {"block_structure": size}}.get(strategy, {})
    return {"num_bits": bits, "strategy": strategy} | sized | more


def group(target: str, weights: dict[str, Any] | None, inputs: dict[str, Any] | None = None, **more: Any) -> Group:
    picked = target if target[0].isupper() or target.startswith("model.") else f"re:.*{target}"
    return {"targets": [picked], "weights": weights, "input_activations": inputs} | more


def fp8(strategy: str, size: Any = None, **more: Any) -> dict[str, Any]:
    return rule(8, strategy, size, type="float", **more)


WIDTHS = [
    group("Linear", rule(4, "group", 32)),
    group("k_proj", rule(3, "group", 16, symmetric=False)),
    group("v_proj", rule(5, "channel", symmetric=False)),
    group("o_proj", rule(6, "tensor", symmetric=False)),
    group("gate_proj", rule(7, "channel", symmetric=False)),
    group("up_proj", rule(8, "channel")),  # outranked by the next
    group("model.layers.0.mlp.up_proj", rule(2, "group", 64, symmetric=False)),
    group("down_proj", rule(3, "group", 48)),
]
INTEGERS = [
    group("[qk]_proj", rule(8, "channel"), rule(8, "token", dynamic=True)),
    group("v_proj", rule(8, "tensor"), rule(8, "tensor")),
    group("o_proj", rule(8, "channel", symmetric=False), rule(8, "tensor", symmetric=False)),
    group("gate_proj", rule(8, "group", 32, symmetric=False), rule(8, "token", dynamic=True, symmetric=False)),
    group("up_proj", rule(4, "group", 32), rule(8, "group", 16, dynamic=True), format="naive-quantized"),
    group("down_proj", rule(4, "channel"), rule(4, "token", dynamic=True)),
]
FLOATS = [
    group("q_proj", fp8("channel"), fp8("token", dynamic=True)),
    group("k_proj", fp8("tensor"), fp8("tensor")),
    group("v_proj", fp8("group", 16)),
    group("mlp.*proj", fp8("block", [40, 64]), fp8("group", 32, dynamic=True)),
    group("Embedding", rule(4, "group", 32)),
]


def ranges(weight: torch.Tensor, arguments: Any) -> tuple[torch.Tensor, torch.Tensor]:
    """The least and the greatest weight under each scale."""
    if arguments.strategy == "tensor":
        return weight.min(), weight.max()
    rows, columns = arguments.block_structure or (1, arguments.group_size or weight.shape[1])
    blocks = [band.split(columns, dim=1) for band in weight.split(rows)]
    least = torch.stack([torch.stack([block.min() for block in band]) for band in blocks])
    return least, torch.stack([torch.stack([block.max() for block in band]) for band in blocks])


def calibrate(module: Any) -> None:
    scheme = module.quantization_scheme
    weight = module.weight
    if hasattr(module, "weight_g_idx"):
        order = torch.randperm(weight.shape[1], generator=torch.Generator().manual_seed(3))
        module.weight_g_idx[order] = torch.arange(len(order), dtype=torch.int32) // scheme.weights.group_size
        weight = weight[:, order]
    chosen = {"weight": calculate_qparams(*ranges(weight, scheme.weights), scheme.weights)}
    if scheme.input_activations and not scheme.input_activations.dynamic:  # narrow enough to clip a few inputs
        chosen["input"] = calculate_qparams(torch.tensor(-1.5), torch.tensor(2.25), scheme.input_activations)
    for name, (scale, zero_point) in chosen.items():
        getattr(module, f"{name}_scale").copy_(scale)
        getattr(module, f"{name}_zero_point").copy_(zero_point)


def prune(model: Any, regular: bool) -> None:
    """Keeps two of each four weights, or the largest 35% of each row."""
    for name, weight in model.named_parameters():
        if name.endswith("proj.weight"):
            runs = weight.view(-1, 4 if regular else weight.shape[1])
            runs.scatter_(1, runs.abs().argsort(dim=1)[:, : int(runs.shape[1] * (0.5 if regular else 0.65))], 0)


def write(name: str, model: Any, groups: list[Group], ignore: tuple[str, ...] = (), sparse: str | None = None) -> None:
    if groups:
        named = {f"group_{i}": entry for i, entry in enumerate(groups)}
        apply_quantization_config(model, QuantizationConfig(config_groups=named, ignore=["lm_head", *ignore]))
        for module in model.modules():
            if hasattr(module, "quantization_scheme"):
                calibrate(module)
    sparsity = {}
    if sparse:
        sparsity["sparsity_config_or_format"] = compressed_tensors.SparsityCompressionConfig.load_from_registry(
            sparse, targets=["Linear"], ignore=["lm_head"]
        )
    compressor = ModelCompressor.from_pretrained_model(model, **sparsity)
    compressor.compress_model(model)
    folder = empty_folder(name)
    model.save_pretrained(folder)
    compressor.update_config(folder)
    for weight in model.parameters():
        if weight.dtype in (torch.float16, torch.bfloat16):
            weight.data = weight.data.float()
    compressor.decompress_model(model)
    record(model, folder)


def transform(kind: str, size: int, target: str, location: str, **more: Any) -> dict[str, Any]:
    """A transform at run time, with its inverse folded into the weights."""
    targets = [f"re:.*{target}$"]
    apply = [
        {"targets": targets, "location": f"weight_{location}", "inverse": location == "input"},
        {"targets": targets, "location": location, "inverse": location == "output"},
    ]
    return {"type": kind, "head_dim": size, "apply": apply[::-1]} | more


def current() -> None:
    write("packed", dense_model("llama", torch.bfloat16), WIDTHS)
    write("integers", dense_model("qwen2", torch.float16), INTEGERS)
    write("floats", dense_model("llama", torch.float32, tie_word_embeddings=False), FLOATS, ("re:.*o_proj",))
    model = dense_model("phi3", torch.bfloat16)
    schemes = {
        "fused": transform("random-hadamard", 32, "qkv_proj", "output", randomize=True),
        "shuffled": transform("hadamard", 16, "gate_up_proj", "input", randomize=True),
        "stored": transform("random-matrix", 4, "o_proj", "input"),
        "odd": transform("random-hadamard", 24, "down_proj", "input", randomize=True),
    }
    apply_transform_config(model, TransformConfig(config_groups=schemes))
    write("transforms", model, [group("Linear", rule(4, "group", 32, symmetric=False))])


def legacy() -> None:
    write("padded", dense_model("llama", torch.float16), WIDTHS)
    reordered = rule(4, "group", 32, actorder="group", symmetric=False)
    write("actorder", dense_model("llama", torch.bfloat16), [group("Linear", reordered)])
    quantized = [group("[qkvo]_proj", fp8("channel"), fp8("token", dynamic=True))]
    quantized.append(group("(gate|up)_proj", rule(8, "channel"), rule(8, "token", dynamic=True)))
    for name, sparse, groups in (
        ("two-of-four", "sparse-24-bitmask", []),
        ("two-of-four-quantized", "sparse-24-bitmask", quantized),
        ("two-of-four-packed", None, [group("Linear", rule(4, "group", 64))]),
        ("bitmask", "sparse-bitmask", []),
        ("bitmask-quantized", "sparse-bitmask", quantized),
    ):
        model = dense_model("llama", torch.bfloat16, intermediate_size=64)
        prune(model, name.startswith("two"))
        write(name, model, groups, sparse=sparse)


if __name__ == "__main__":
    with torch.no_grad():
        legacy() if compressed_tensors.__version__.startswith("0.14") else current()
