"""DipSVD with its gradient heuristic: blocks that are sensitive, or whose outputs have a high rank, keep more."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from .. import forms
from ..checkpoint import Checkpoint, Node, PleatError, replaced
from ..running import decoder, run
from ..training import next_token_loss

_BETA = 0.25
_SPECTRUM = 0.95
_TOP = 0.03
_BOOST = 30


def importance(model: Checkpoint, batches: Sequence[Tensor]) -> Tensor:
    """F^β · R^(1−β) for each block, from its relative gradient norms F and its output's effective rank R."""
    working = Checkpoint(replaced(model.manifest, lambda _, tensor: tensor.detach()))
    weights = [(block, _matrix(linear).requires_grad_()) for block, _, linear in decoder.linears(working.decoder)]
    grams = torch.zeros(())
    for batch in batches:
        states: dict[str, Tensor] = {}
        torch.autograd.backward(next_token_loss(run(working, batch, states), batch))
        rows = torch.stack(list(states.values())[1:]).detach().flatten(1, 2).double()
        grams = grams + rows.mT @ rows
    spectra = torch.linalg.eigvalsh(grams).flip(1).clamp(min=0).sqrt()
    ranks = 1 + (spectra.cumsum(1) < _SPECTRUM * spectra.sum(1, keepdim=True)).sum(1)
    sensitivity = torch.zeros(len(ranks))
    for block, weight in weights:
        sensitivity[block] += torch.linalg.norm(weight.grad) / weight.detach().norm()
    return torch.mul(sensitivity**_BETA, ranks ** (1 - _BETA))


def shares(importance: Tensor, removed: float) -> Tensor:
    """What each block keeps. The paper lets one keep more than all; here the excess goes to the others."""
    if not 0 < removed < 1:
        raise PleatError(f"The share to remove must be between 0 and 1, not {removed}.")
    whole = torch.zeros(len(importance), dtype=torch.bool)
    while True:
        left = len(importance) * (1 - removed) - whole.sum()
        kept = torch.where(whole, 1, left * importance / importance[~whole].sum())
        if kept.max() <= 1:
            return kept
        whole |= kept > 1


@torch.no_grad()
def factor(model: Checkpoint, batches: Sequence[Tensor], kept: Tensor) -> Checkpoint:
    """Each matrix becomes the two factors that are best on its inputs, where the strongest channels count more."""
    result = model.derived()
    linears = [(float(kept[block]), linear) for block, _, linear in decoder.linears(result.decoder) if kept[block] < 1]
    grams = [torch.zeros(2 * [_matrix(linear).shape[1]]) for _, linear in linears]
    for (_, linear), gram in zip(linears, grams, strict=True):
        linear["form"]["watcher"] = partial(_accumulate, gram)
    for batch in batches:
        run(result, batch)
    for (share, linear), gram in zip(linears, grams, strict=True):
        weight = _matrix(linear)
        pair = truncate(weight, gram, max(1, int(share * weight.numel() / sum(weight.shape))))
        linear["form"] = forms.low_rank(*(result.store_like(each, weight) for each in pair))
    result.round()
    result.note("dipsvd")
    return result


def truncate(weight: Tensor, gram: Tensor, rank: int) -> tuple[Tensor, Tensor]:
    """The paper's truncation of W·S, with S·Sᵀ = D·G·D, is a projection on U, and so needs neither S nor its inverse."""
    boost = torch.ones(len(gram), dtype=torch.float64)
    boost[gram.norm(dim=0).topk(int(_TOP * len(gram))).indices] = _BOOST
    weighted = weight.double() * boost
    basis = torch.linalg.eigh(weighted @ gram.double() @ weighted.T).eigenvectors[:, -rank:].float()
    return basis, basis.T @ weight


def _accumulate(gram: Tensor, x: Tensor) -> None:
    gram.addmm_(x.flatten(0, -2).T, x.flatten(0, -2))


def _matrix(linear: Node) -> Tensor:
    if linear["form"]["type"] != "matrix":
        raise PleatError("DipSVD factors single matrices, and this model has other forms already.")
    matrix: Tensor = linear["form"]["matrix"]
    return matrix
