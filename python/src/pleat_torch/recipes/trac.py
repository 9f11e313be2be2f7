"""TRAC: each LoRA factor is a tensor train. Blocks share its middle core, which stays random, and its last."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Checkpoint, Node, PleatError
from ..layers import modes
from .adapter import QUERY_AND_VALUE, Adapter


class Train(nn.Module):
    """One factor of one kind of projection, in every block."""

    middle: Tensor

    def __init__(self, blocks: int, width: int, ranks: tuple[int, int], rank: int, deviation: float) -> None:
        super().__init__()
        sizes = modes(width, 3)
        self.first = nn.Parameter(torch.randn(blocks, sizes[0], ranks[0]) * ranks[0] ** -0.5)
        self.register_buffer("middle", torch.randn(ranks[0], sizes[1], ranks[1]) * ranks[1] ** -0.5)
        self.last = nn.Parameter(torch.randn(ranks[1], sizes[2], rank) * deviation)
        self.rank_gates = nn.Parameter(torch.zeros(blocks, ranks[1]))
        self.mode_gates = nn.Parameter(torch.zeros(blocks, sizes[2]))

    def own(self, number: int) -> dict[str, Tensor]:
        """σ is the exponential, so each gate starts at 1."""
        gates = {"rank_gate": self.rank_gates[number].exp(), "mode_gate": self.mode_gates[number].exp()}
        return {"first": self.first[number], **gates}

    def factor(self, number: int) -> Tensor:
        """Width × rank."""
        first, rank_gate, mode_gate = self.own(number).values()
        last = self.last * rank_gate[:, None, None] * mode_gate[:, None]
        product: Tensor = torch.einsum("ia,ajb,bkr->ijkr", first, self.middle, last)
        return product.flatten(0, 2)


class Trac(Adapter):
    def __init__(self, model: Checkpoint, rank: int = 16, kinds: Sequence[str] = QUERY_AND_VALUE) -> None:
        super().__init__(model, kinds)
        self.trains = {}
        for kind in kinds:
            outputs, inputs = self.shape(kind)
            if rank > min(outputs, inputs):
                raise PleatError(f"{kind} is {outputs} × {inputs}, so the rank cannot be {rank}.")
            self.trains[kind, "A"] = Train(len(self.blocks(kind)), inputs, (8, 12), rank, inputs**-0.5)
            self.trains[kind, "B"] = Train(len(self.blocks(kind)), outputs, (24, 36), rank, 0)
        self.all = nn.ModuleList(self.trains.values())

    def update(self, block: int, kind: str) -> Node:
        number = self.blocks(kind).index(block)
        return forms.low_rank(self.trains[kind, "B"].factor(number), self.trains[kind, "A"].factor(number).T)

    def saved(self) -> tuple[Node, dict[str, Tensor]]:
        stored: dict[str, Tensor] = {}
        for (kind, letter), train in self.trains.items():
            stored |= {f"{kind}.{letter}.middle": train.middle, f"{kind}.{letter}.last": train.last}
            for number, block in enumerate(self.blocks(kind)):
                stored |= {f"blocks.{block}.{kind}.{letter}.{name}": each for name, each in train.own(number).items()}
        return {"peft_type": "TRAC", "blocks": len(self.model.decoder["blocks"])}, stored
