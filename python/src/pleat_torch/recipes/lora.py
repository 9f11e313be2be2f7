"""Plain LoRA in PEFT's files: the baseline for the other adapters, and LoRA-Squeeze's tuning after a squeeze."""

import re
from collections.abc import Sequence
from math import sqrt
from pathlib import Path

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Checkpoint, Node, PleatError, read_json, read_tensors
from ..running.layers import inputs, outputs
from .adapter import CONFIG, QUERY_AND_VALUE, WEIGHTS, Adapter

_MODULES = {f"attention.{kind}": f"self_attn.{kind[0]}_proj" for kind in ("query", "key", "value", "output")}
_MODULES |= {f"mlp.{kind}": f"mlp.{kind}_proj" for kind in ("gate", "up", "down")}
_FAMILIES = ("llama", "mistral", "qwen2", "qwen3", "gemma3", "gemma3_text")
_PEFT_DEFAULT = 8
_TENSOR = re.compile(r"base_model\.model\.model\.layers\.(\d+)\.(.+)\.lora_[AB]\.weight")


class Lora(Adapter):
    def __init__(self, model: Checkpoint, rank: int = 16, kinds: Sequence[str] = QUERY_AND_VALUE) -> None:
        super().__init__(model, kinds)
        if model.decoder["architecture"] not in _FAMILIES:
            raise PleatError(f"Only LoRA for {', '.join(_FAMILIES)} is trained here. Use PEFT for this model.")
        self.rank = rank
        self.factors = {}
        for place, linear in self.targets.items():
            width = inputs(linear["form"])
            self.factors[place] = (
                nn.Parameter(torch.zeros(outputs(linear["form"]), rank)),
                nn.Parameter(torch.randn(rank, width) / sqrt(width)),
            )
        self.all = nn.ParameterList(factor for pair in self.factors.values() for factor in pair)

    @classmethod
    def read(cls, model: Checkpoint, folder: str | Path) -> "Lora":
        """Goes on from what PEFT or `pleat compress --recipe 'squeeze(RANK)'` wrote."""
        config, stored = read_json(Path(folder, CONFIG)), read_tensors(Path(folder, WEIGHTS))
        if config.get("peft_type") != "LORA" or config.get("rank_pattern") or config.get("alpha_pattern"):
            raise PleatError(f"{folder} is not a LoRA adapter with one rank and one alpha. squeeze gives it those.")
        if str(config.get("init_lora_weights", True)).lower() not in ("true", "false", "gaussian", "eva", "orthogonal"):
            raise PleatError(f"{folder} has init_lora_weights that change the base model too. Use PEFT for it.")
        kinds = {module: kind for kind, module in _MODULES.items()}
        places = set()
        for name in stored:
            if not (match := _TENSOR.fullmatch(name)) or match[2] not in kinds:
                raise PleatError(f"{folder} has {name}, which is no factor of a block's projection. Use PEFT for it.")
            places.add((int(match[1]), kinds[match[2]]))
        lora = cls(model, config.get("r", _PEFT_DEFAULT), sorted({kind for _, kind in places}))
        lora.targets = {place: linear for place, linear in lora.targets.items() if place in places}
        factors = lora.saved()[1]
        if {name: each.shape for name, each in factors.items()} != {name: each.shape for name, each in stored.items()}:
            raise PleatError(f"{folder} does not fit this model. It is for {config.get('base_model_name_or_path')}.")
        scale = config.get("lora_alpha", _PEFT_DEFAULT) / (sqrt(lora.rank) if config.get("use_rslora") else lora.rank)
        for name, factor in factors.items():
            factor.data = stored[name].float() * (scale if "lora_B" in name else 1)
        return lora

    def update(self, block: int, kind: str) -> Node:
        return forms.low_rank(*self.factors[block, kind])

    def saved(self) -> tuple[Node, dict[str, Tensor]]:
        modules = {place: f"model.layers.{place[0]}.{_MODULES[place[1]]}" for place in self.targets}
        config = {
            "peft_type": "LORA",
            "r": self.rank,
            "lora_alpha": self.rank,
            "target_modules": list(modules.values()),
        }
        return config | {"task_type": "CAUSAL_LM"}, {
            f"base_model.model.{module}.lora_{letter}.weight": factor
            for place, module in modules.items()
            for letter, factor in zip("BA", self.factors[place], strict=True)
        }
