"""What LoRA, TRAC and ReFTA share: an update beside some projections of a frozen language model."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from torch import Tensor, nn

from .. import forms
from ..checkpoint import Checkpoint, Node, PleatError, outline, write_folder
from ..running import decoder, run
from ..running.layers import inputs, outputs
from ..training import Budget, train_on_text

CONFIG = "adapter_config.json"
WEIGHTS = "adapter_model.safetensors"
QUERY_AND_VALUE = ("attention.query", "attention.value")
_MOVES_CHANNELS = re.compile(r"\b(rotate|rcpu|asaf|gisp|removed|fit|lrd|cp|tucker|tt|sekron)\b")


class Adapter(nn.Module):
    def __init__(self, model: Checkpoint, kinds: Sequence[str]) -> None:
        super().__init__()
        if step := _MOVES_CHANNELS.search(model.manifest.get("origin", {}).get("recipe", "")):
            raise PleatError(f"Pleat loads no adapter on a model that has been through {step[0]}. Adapt its source.")
        self.model = model
        self.targets = {
            (block, kind): linear for block, kind, linear in decoder.linears(model.decoder) if kind in kinds
        }
        if missing := set(kinds) - {kind for _, kind in self.targets}:
            raise PleatError(f"The model has no {min(missing)}. A projection is named like attention.query or mlp.up.")

    def update(self, block: int, kind: str) -> Node:
        """The form that is added to that projection."""
        raise NotImplementedError

    def saved(self) -> tuple[Node, dict[str, Tensor]]:
        """Its configuration and its tensors."""
        raise NotImplementedError

    def blocks(self, kind: str) -> list[int]:
        return [block for block, each in self.targets if each == kind]

    def shape(self, kind: str) -> tuple[int, int]:
        """The outputs and inputs that the projection has in every block."""
        found = [self.targets[block, kind]["form"] for block in self.blocks(kind)]
        shapes = {(outputs(form), inputs(form)) for form in found}
        if len(shapes) > 1:
            raise PleatError(f"{kind} differs in shape between blocks, so they cannot share factors. Use LoRA.")
        return shapes.pop()

    def adapted(self) -> Checkpoint:
        result = Checkpoint(outline(self.model.manifest), self.model.files)
        for block, kind, linear in decoder.linears(result.decoder):
            if (block, kind) in self.targets:
                linear["form"] = forms.added(linear["form"], self.update(block, kind))
        return result

    def forward(self, ids: Tensor) -> Tensor:
        return run(self.adapted(), ids)

    def fit(self, batches: Iterator[Tensor], budget: Budget) -> int:
        return train_on_text(self, batches, budget)

    def write(self, folder: str | Path) -> None:
        config, stored = self.saved()
        config = {"base_model_name_or_path": self.model.manifest.get("origin", {}).get("source")} | config
        write_folder(folder, WEIGHTS, stored, {CONFIG: json.dumps(config, indent=1).encode()})
