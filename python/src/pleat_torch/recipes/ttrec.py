"""TT-Rec: a DLRM whose embedding table is a tensor train."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ..layers import TrainEmbedding

_COLUMNS = (2, 2, 4)
_WIDTH = 16
_DEVIATION = 0.05


def table(rows: int, digits: Sequence[int] = (), rank: int = 32) -> nn.Module:
    """Without `digits`, the dense table."""
    if digits:
        return TrainEmbedding(rows, digits, _COLUMNS, rank, _DEVIATION)
    return nn.Embedding(rows, _WIDTH, _weight=torch.randn(rows, _WIDTH) * _DEVIATION)


class Recommender(nn.Module):
    """Gives the logit of a click from some counts, and an id in one table for each of some fields."""

    def __init__(self, counts: int, fields: int, table: nn.Module) -> None:
        super().__init__()
        self.table = table
        self.bottom = nn.Sequential(nn.Linear(counts, 64), nn.ReLU(), nn.Linear(64, _WIDTH), nn.ReLU())
        self.top = nn.Sequential(nn.Linear(_WIDTH + (fields + 1) ** 2, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, counts: Tensor, ids: Tensor) -> Tensor:
        dense = self.bottom(counts)
        vectors = torch.cat([dense.unsqueeze(1), self.table(ids)], 1)
        logit: Tensor = self.top(torch.cat([dense, (vectors @ vectors.transpose(1, 2)).flatten(1)], 1))
        return logit
