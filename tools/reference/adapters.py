"""Writes LoRA adapters with PEFT for the checkpoints of tiny_models.py, and the logits that PEFT gives with each.

Usage: adapters.py   (needs torch, transformers and peft)

The logits come from loading the saved adapter again. It fails if they are close to the base model's.
"""

import json
import shutil
import sys
from dataclasses import dataclass, field
from typing import Any

import peft
import torch
import transformers
from safetensors.torch import save_file
from tiny_models import OUT as MODELS
from tiny_models import TOKENS, VISIBLE, drop, logits_of

OUT = MODELS.parent / "adapters"


@dataclass(frozen=True)
class Case:
    name: str
    checkpoint: str
    settings: dict[str, Any] = field(default_factory=dict)
    # Whether the embeddings that PEFT saves whole differ from the checkpoint's.
    changes_embeddings: bool = False


def on(*modules: str, **settings: Any) -> dict[str, Any]:
    return {"target_modules": list(modules)} | settings


PATTERNS = {
    "rank_pattern": {"v_proj": 5, r"^model\.layers\.1\.mlp\.up_proj": 1},
    "alpha_pattern": {r"layers\.0\..*_proj": 2, "proj": 100},
}
CASES = [
    Case("llama", "llama"),
    Case("rslora", "llama", on("v_proj", "down_proj", use_rslora=True)),
    Case("patterns", "llama", on("q_proj", "v_proj", "up_proj", **PATTERNS)),
    Case("one-block", "llama", on("o_proj", layers_to_transform=[0])),
    Case("dora", "llama-biased", on("k_proj", "down_proj", use_dora=True)),
    Case("llama-dora", "llama", on("up_proj", use_dora=True)),
    Case("lora-bias", "llama-biased", on("v_proj", "up_proj", lora_bias=True)),
    Case("trained-bias", "llama-biased", on("v_proj", bias="all")),
    Case("embeddings", "llama", on("embed_tokens", "lm_head")),
    Case("tied-head", "qwen2", on("lm_head")),
    Case("tied-table", "qwen2", on("embed_tokens"), changes_embeddings=True),
    Case("kept-tie", "qwen2", on("embed_tokens", ensure_weight_tying=True)),
    Case("saved-head", "qwen2", on("v_proj", modules_to_save=["lm_head"])),
    Case("saved-table", "llama", on("v_proj", modules_to_save=["embed_tokens"])),
    Case("saved-tie", "qwen2", on("v_proj", modules_to_save=["embed_tokens"], ensure_weight_tying=True)),
    Case("qwen3", "qwen3", on("q_proj", "k_proj")),
    Case("gemma3", "gemma3", on("embed_tokens", "q_proj")),
    Case("gemma3-multimodal", "gemma3-multimodal", on("v_proj")),
    Case("phi3", "phi3"),
    Case("phi3-dora", "phi3", on("qkv_proj", "gate_up_proj", use_dora=True)),
    Case("gpt2", "gpt2", on("c_attn", "c_proj", "c_fc", "wpe", fan_in_fan_out=True, bias="lora_only")),
    Case("gpt2-dora", "gpt2", on("c_attn", fan_in_fan_out=True, use_dora=True)),
    Case("opt", "opt"),
    Case("opt-350m", "opt-350m", on("project_in", "project_out", "lm_head", "fc1")),
]

# Adapters that Pleat must refuse, which have no logits.
REFUSED = [
    Case("saved-norm", "llama", on("v_proj", modules_to_save=["input_layernorm"])),
    Case("trained-tokens", "llama", on("v_proj", trainable_token_indices=[3])),
    Case("pissa", "llama", on("v_proj", init_lora_weights="pissa")),
]


def base(checkpoint: str) -> Any:
    return transformers.AutoModelForCausalLM.from_pretrained(
        MODELS / checkpoint, dtype=torch.float32, attn_implementation="eager"
    )


def train(model: Any) -> None:
    """Moves every trainable weight, by enough to change each layer's output by a fair share."""
    for name, weight in model.named_parameters():
        if not weight.requires_grad:
            continue
        if "lora_A" in name or "lora_embedding_A" in name:
            weight.normal_(0, weight.shape[1] ** -0.5)
        else:
            weight.add_(torch.randn_like(weight), alpha=0.1)


def write(case: Case) -> None:
    torch.manual_seed(0)
    model = base(case.checkpoint)
    if case.changes_embeddings:
        model.get_input_embeddings().weight.mul_(1.25)
    settings = {"r": 3, "lora_alpha": 5, "target_modules": "all-linear", "task_type": "CAUSAL_LM"} | case.settings
    adapted = peft.get_peft_model(model, peft.LoraConfig(**settings))
    train(adapted)
    folder = OUT / case.name
    adapted.save_pretrained(folder)
    (folder / "README.md").unlink()
    config = json.loads((folder / "adapter_config.json").read_text())
    config["base_model_name_or_path"] = case.checkpoint
    config["target_modules"].sort()
    (folder / "adapter_config.json").write_text(json.dumps(config) + "\n")


def load(case: Case) -> Any:
    return peft.PeftModel.from_pretrained(base(case.checkpoint), OUT / case.name).eval()


def main() -> None:
    shutil.rmtree(OUT, ignore_errors=True)
    for case in CASES + REFUSED:
        write(case)
    logits = {}
    for case in CASES:
        logits[case.name] = logits_of(load(case), len(TOKENS))
        if (logits[case.name] - logits_of(base(case.checkpoint), len(TOKENS))).abs().max() < VISIBLE:
            sys.exit(f"{case.name} hardly changes the logits")
    dropped = load(CASES[0])
    drop(dropped.get_base_model().model.layers[0], "self_attn")
    drop(dropped.get_base_model().model.layers[1], "mlp")
    logits["llama-dropped"] = logits_of(dropped, len(TOKENS))
    save_file(logits, OUT / "logits.safetensors")
    (OUT / "cases.csv").write_text("".join(f"{case.name},{case.checkpoint}\n" for case in CASES))


if __name__ == "__main__":
    with torch.no_grad():
        main()
