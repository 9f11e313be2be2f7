"""Writes tiny rotated and quantized checkpoints with llm-compressor 0.15, and what it computes from them.

Usage: llm_compressor_checkpoints.py   (with the versions that it requires: compressed-tensors 0.20, transformers 5.21)
"""

import sys
import tempfile
from typing import Any
from unittest import mock

import torch
from compressed_fixtures import calibration, dense_model, empty_folder, record
from compressed_tensors import ModelCompressor
from llmcompressor import oneshot
from llmcompressor.modifiers.quantization import QuantizationModifier
from llmcompressor.modifiers.transform import QuIPModifier, SpinQuantModifier
from transformers import AutoModelForCausalLM

# More than four-bit weights cost, and much less than a rotation that is not undone.
ROUNDING_ERROR = 0.5


def write(name: str, model: Any, rotation: Any) -> None:
    tokens = calibration(1)
    original = model(tokens).logits.float()
    weights = {"num_bits": 4, "strategy": "group", "group_size": 32}
    rounding = QuantizationModifier(
        config_groups={"group_0": {"targets": ["Linear"], "weights": weights}}, ignore=["lm_head"]
    )
    folder = empty_folder(name)
    with tempfile.TemporaryDirectory() as source:  # llm-compressor looks at the files that a model came from
        model.save_pretrained(source)
        model = AutoModelForCausalLM.from_pretrained(source)
        oneshot(model=model, processor=mock.Mock(), recipe=[rotation, rounding], pipeline="datafree")
        model.save_pretrained(folder, save_compressed=True)
    for weight in model.parameters():
        if weight.dtype == torch.bfloat16:
            weight.data = weight.data.float()
    ModelCompressor.from_pretrained_model(model).decompress_model(model)
    if (model(tokens).logits - original).norm() > ROUNDING_ERROR * original.norm():
        sys.exit(f"{name}'s rotations do not cancel. With later versions of transformers, the keys are not turned.")
    record(model, folder)


if __name__ == "__main__":
    with torch.no_grad():
        write(
            "spinquant",
            dense_model("llama", torch.bfloat16, num_hidden_layers=2, intermediate_size=64),
            SpinQuantModifier(rotations=["R1", "R2", "R3", "R4"], transform_block_size=16),
        )
        write(
            "quip",
            dense_model("qwen2", torch.bfloat16, intermediate_size=64),
            QuIPModifier(rotations=["v", "u"], precision=torch.float32),
        )
