"""Runs llm-compressor's GPTQ and SparseGPT on a real model, and prints each perplexity on 16 windows of 512 tokens.

Usage: llm_compressor_methods.py MODEL CALIBRATION_TEXT TOKENS TEXT   (needs llmcompressor 0.10: 0.15 has no SparseGPT)

It calibrates on the text's first tokens, so give Pleat a text that holds no more than those. Compare with the recipes
'gptq(4, head=keep)' and 'sparsegpt(0.5)'.
"""

import sys
from pathlib import Path
from typing import Any

import torch
from datasets import Dataset
from llmcompressor import oneshot
from llmcompressor.modifiers.pruning import SparseGPTModifier
from llmcompressor.modifiers.quantization import GPTQModifier
from transformers import AutoModelForCausalLM, AutoTokenizer

CONTEXT = 512
WINDOWS = 16


def windows(tokenizer: Any, text: Path, count: int) -> torch.Tensor:
    tokens = tokenizer(text.read_text(), add_special_tokens=False, return_tensors="pt").input_ids
    return tokens[0, : count * CONTEXT].view(count, CONTEXT)


def score(source: str, calibration: Path, tokens: int, text: Path, modifier: Any) -> float:
    model = AutoModelForCausalLM.from_pretrained(source, dtype=torch.float32)
    tokenizer = AutoTokenizer.from_pretrained(source)
    samples = windows(tokenizer, calibration, tokens // CONTEXT)
    oneshot(
        model=model,
        processor=tokenizer,
        recipe=[modifier],
        dataset=Dataset.from_dict({"input_ids": samples, "attention_mask": torch.ones_like(samples)}),
        num_calibration_samples=len(samples),
        max_seq_length=CONTEXT,
    )
    with torch.no_grad():
        losses = [model(window[None], labels=window[None]).loss for window in windows(tokenizer, text, WINDOWS)]
    return float(torch.stack(losses).mean().exp())


if __name__ == "__main__":
    weights = {"num_bits": 4, "strategy": "group", "group_size": 32}
    modifiers = {
        "sparsegpt": SparseGPTModifier(sparsity=0.5, targets=["Linear"], ignore=["re:.*lm_head"]),
        "gptq": GPTQModifier(config_groups={"all": {"targets": ["Linear"], "weights": weights}}, ignore=["lm_head"]),
    }
    for name, method in modifiers.items():
        perplexity = score(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]), method)
        print(f"{name}: perplexity {perplexity:.3f}", flush=True)
