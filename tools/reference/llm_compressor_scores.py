"""Rounds a real model to four bits with llm-compressor, with and without QuIP's rotations, and prints each perplexity.

Usage: llm_compressor_scores.py MODEL TEXT OUT   (with the versions that llm-compressor 0.15 requires)

Compare with: pleat eval OUT/NAME --text TEXT --context 512 --windows 4
"""

import sys
from pathlib import Path
from typing import Any

import torch
from compressed_tensors import ModelCompressor
from llmcompressor import oneshot
from llmcompressor.modifiers.quantization import QuantizationModifier
from llmcompressor.modifiers.transform import QuIPModifier
from transformers import AutoModelForCausalLM, AutoTokenizer

CONTEXT = 512
WINDOWS = 4


def score(source: str, text: str, folder: Path, rotations: list[Any]) -> float:
    model = AutoModelForCausalLM.from_pretrained(source)
    tokenizer = AutoTokenizer.from_pretrained(source)
    weights = {"num_bits": 4, "strategy": "group", "group_size": 64}
    rounding = QuantizationModifier(
        config_groups={"group_0": {"targets": ["Linear"], "weights": weights}}, ignore=["lm_head"]
    )
    oneshot(model=model, processor=tokenizer, recipe=[*rotations, rounding], pipeline="datafree")
    model.save_pretrained(folder, save_compressed=True)
    tokenizer.save_pretrained(folder)
    for weight in model.parameters():
        if weight.dtype in (torch.float16, torch.bfloat16):
            weight.data = weight.data.float()
    ModelCompressor.from_pretrained_model(model).decompress_model(model)
    tokens = tokenizer(text, add_special_tokens=False, return_tensors="pt").input_ids[0, : WINDOWS * CONTEXT]
    losses = [model(window, labels=window).loss for window in tokens.view(WINDOWS, 1, CONTEXT)]
    return float(torch.stack(losses).mean().exp())


if __name__ == "__main__":
    source, text, out = sys.argv[1], Path(sys.argv[2]).read_text(), Path(sys.argv[3])
    with torch.no_grad():
        for name, rotations in (("w4a16", []), ("quip", [QuIPModifier(rotations=["v", "u"])])):
            print(f"{name}: perplexity {score(source, text, out / name, rotations):.4f}")
