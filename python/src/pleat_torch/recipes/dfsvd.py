"""DF-SVD's second stage: of each low-rank layer, only the weakest components of the left factor are tuned."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor

from .. import forms
from ..checkpoint import Checkpoint, Node, nodes


def is_low_rank(node: Node) -> bool:
    return node.get("type") == "chain" and [part["type"] for part in node["parts"][-2:]] == ["matrix", "matrix"]


def decay(values: Tensor) -> float:
    """The λ for which σ₀·exp(−λi) is nearest to the singular values, by least squares on their logarithms."""
    places = torch.arange(len(values)) - (len(values) - 1) / 2
    return float(-(places * values.clamp(min=1e-30).log()).sum() / places.square().sum().clamp(min=1e-30))


@contextmanager
def weakest(model: Checkpoint, most: int = 64) -> Iterator[list[Tensor]]:
    """Splits those components off as factors to train, and merges them afterwards.

    The layer whose spectrum falls slowest gives `most` of them, and the fastest one.
    """
    lefts = [node["parts"][-1] for node in nodes(model.manifest) if is_low_rank(node)]
    spectra = [torch.linalg.svd(left["matrix"], full_matrices=False) for left in lefts]
    rates = [decay(values) for _, values, _ in spectra]
    splits = []
    for left, (u, values, v), rate in zip(lefts, spectra, rates, strict=True):
        count = max(1, round(most * (1 - (rate - min(rates)) / max(max(rates) - min(rates), 1e-30))))
        root = values[-count:].sqrt()
        pair = ((u[:, -count:] * root).contiguous(), (root[:, None] * v[-count:]).contiguous())
        whole = left.pop("matrix")
        splits.append((whole, whole - pair[0] @ pair[1], pair))
        left.update(forms.added(forms.matrix(splits[-1][1]), forms.low_rank(*pair)))
    try:
        yield [factor for _, _, pair in splits for factor in pair]
    finally:
        for left, (whole, fixed, pair) in zip(lefts, splits, strict=True):
            left.clear()
            left.update(forms.matrix(whole.copy_(torch.where(whole != 0, fixed + pair[0] @ pair[1], 0).detach())))
