"""Writes transformers' logits for tiny checkpoints that are loaded without their last blocks.

Usage: drop_last.py   (needs torch and transformers; run tiny_models.py first)
"""

from pathlib import Path

import torch
import transformers
from safetensors.torch import save_file
from tiny_models import OUT, TOKENS, logits_of

TARGET = Path(__file__).resolve().parents[2] / "compress/src/test/resources/drop-last.safetensors"
KEPT_BLOCKS = [("llama", 1), ("gpt2", 1), ("gemma3-deep", 5), ("gemma3-deep", 4)]


def logits_with(name: str, kept: int) -> torch.Tensor:
    config = transformers.AutoConfig.from_pretrained(OUT / name)
    config.num_hidden_layers = kept
    model = transformers.AutoModelForCausalLM.from_pretrained(
        OUT / name, config=config, dtype=torch.float32, attn_implementation="eager"
    )
    return logits_of(model, len(TOKENS))


if __name__ == "__main__":
    with torch.no_grad():
        save_file({f"{name}/{kept}": logits_with(name, kept) for name, kept in KEPT_BLOCKS}, TARGET)
