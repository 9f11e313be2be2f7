"""ReFTA: the blocks' matrices are mixed by an orthogonal U, and the mixtures' strongest components are tuned."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from .. import forms
from ..checkpoint import Checkpoint, Node
from ..running.layers import apply
from .adapter import QUERY_AND_VALUE, Adapter


class Components(nn.Module):
    """Block k's share of the strongest components is `left @ diag(weights[k]) @ right`."""

    weights: Tensor
    first_left: Tensor
    first_right: Tensor

    def __init__(self, matrices: Tensor, rank: int) -> None:
        super().__init__()
        unfolded = matrices.flatten(1)
        mixing = torch.linalg.eigh(unfolded.double() @ unfolded.double().T).eigenvectors.T.float()
        u, values, v = torch.linalg.svd((mixing @ unfolded).view(matrices.shape), full_matrices=False)
        strongest = torch.unravel_index(values.flatten().topk(min(rank, values.numel())).indices, values.shape)
        # The paper gives one factor the singular values. With a root of them each, one rate suits both.
        root = values[strongest].sqrt()[:, None]
        self.left = nn.Parameter((root * u.mT[strongest]).T.contiguous())
        self.right = nn.Parameter(root * v[strongest])
        self.register_buffer("weights", mixing[strongest[0]].T)
        self.register_buffer("first_left", self.left.detach().clone())
        self.register_buffer("first_right", self.right.detach().clone())

    def change(self) -> tuple[Tensor, Tensor, Tensor]:
        """The tuned components less the first ones, so that the model's own matrices serve for the paper's residuals."""
        left, right = torch.cat([self.left, -self.first_left], 1), torch.cat([self.right, self.first_right])
        return left, self.weights.repeat(1, 2), right


class Refta(Adapter):
    def __init__(self, model: Checkpoint, rank: int = 15, kinds: Sequence[str] = QUERY_AND_VALUE) -> None:
        super().__init__(model, kinds)
        self.components = {}
        for kind in kinds:
            identity = torch.eye(self.shape(kind)[1])
            matrices = [apply(self.targets[block, kind]["form"], identity).T for block in self.blocks(kind)]
            self.components[kind] = Components(torch.stack(matrices), rank)
        self.all = nn.ModuleList(self.components.values())

    def update(self, block: int, kind: str) -> Node:
        left, weights, right = self.components[kind].change()
        own = forms.diagonal(weights[self.blocks(kind).index(block)])
        return forms.chain(forms.matrix(right), own, forms.matrix(left))

    def saved(self) -> tuple[Node, dict[str, Tensor]]:
        stored: dict[str, Tensor] = {}
        for kind, components in self.components.items():
            left, weights, right = components.change()
            stored |= {f"{kind}.A": right, f"{kind}.B": left}
            stored |= {f"blocks.{block}.{kind}.weights": weights[i] for i, block in enumerate(self.blocks(kind))}
        return {"peft_type": "REFTA", "blocks": len(self.model.decoder["blocks"])}, stored
