"""A small Llama to train from nothing, with TN-gram memories or KromHC streams if they are wanted."""

from collections.abc import Iterator, Sequence

import torch
from tokenizers import ByteLevelBPETokenizer
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Checkpoint, Node, PleatError, outline, tensors
from ..running import run
from ..training import Budget, train_on_text
from .kromhc import Connection
from .tngram import Memory

_EPSILON = 1e-5


class SmallDecoder(nn.Module):
    """Its tokenizer is learnt from `text`. `memories` names the blocks that get one, and `streams` is like (2, 2)."""

    def __init__(
        self,
        text: str,
        vocabulary: int = 1024,
        width: int = 128,
        depth: int = 4,
        memories: Sequence[int] = (),
        streams: Sequence[int] = (),
    ) -> None:
        super().__init__()
        if (memories and streams) or width % 64 or not all(0 <= block < depth for block in memories):
            raise PleatError("The width is a multiple of 64, and there are streams, or memories in blocks that exist.")
        tokenizer = ByteLevelBPETokenizer()
        tokenizer.train_from_iterator([text], vocabulary, show_progress=False)
        self.files = {"tokenizer.json": tokenizer.to_str().encode()}
        table = nn.Parameter(torch.randn(tokenizer.get_vocab_size(), width) * 0.04)
        self.plain = {
            "architecture": "llama",
            "contextLength": 512,
            "embedding": {"tokens": table},
            "blocks": [_block(width, depth) for _ in range(depth)],
            "finalNorm": _norm(width),
            "head": forms.linear(forms.matrix(table)),
        }
        self.weights = nn.ParameterList(each for each in tensors(self.plain) if isinstance(each, nn.Parameter))
        self.memories = nn.ModuleDict({str(block): Memory(len(table), width, rank=width) for block in memories})
        self.connections = nn.ModuleList(Connection(streams, width, i) for i in range(2 * depth if streams else 0))

    def checkpoint(self) -> Checkpoint:
        decoder = outline(self.plain)
        for block, memory in self.memories.items():
            decoder["blocks"][int(block)]["memory"] = memory()
        for number, connection in enumerate(self.connections):
            decoder["blocks"][number // 2]["mlp" if number % 2 else "attention"]["connection"] = connection()
        return Checkpoint({"transformer": decoder}, self.files)

    def forward(self, ids: Tensor) -> Tensor:
        return run(self.checkpoint(), ids)

    def fit(self, batches: Iterator[Tensor], budget: Budget) -> int:
        return train_on_text(self, batches, budget)


def _block(width: int, depth: int) -> Node:
    def linear(outputs: int, inputs: int, gain: float = 1) -> Node:
        return forms.linear(forms.matrix(nn.Parameter(torch.randn(outputs, inputs) * gain * (3 * inputs) ** -0.5)))

    heads, last = width // 32, (2 * depth) ** -0.5
    attention = {
        "query": linear(width, width),
        "key": linear(width // 2, width),
        "value": linear(width // 2, width),
        "output": linear(width, width, last),
        "heads": {
            "width": 32,
            "keyValueHeads": heads // 2,
            "keyValueHeadOf": [i // 2 for i in range(heads)],
            "scale": 32**-0.5,
        },
        "rotary": {"frequencies": torch.logspace(0, -15 / 16, 16, base=10_000)},
    }
    mlp = {"gate": linear(3 * width, width), "up": linear(3 * width, width), "down": linear(width, 3 * width, last)}
    return {
        "attention": {"before": _norm(width), "sublayer": attention},
        "mlp": {"before": _norm(width), "sublayer": mlp | {"activation": "silu"}},
    }


def _norm(width: int) -> Node:
    return {"gain": nn.Parameter(torch.ones(width)), "epsilon": _EPSILON}
