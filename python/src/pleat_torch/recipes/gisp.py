"""GISP: heads and channels are ranked by |W ⊙ ∂L/∂W| over the whole model, and removed a few at a time."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

import torch
from torch import Tensor

from ..checkpoint import Checkpoint, Node, PleatError
from ..running import decoder, run
from ..training import next_token_loss

_LOG = logging.getLogger("pleat_torch")
_SPARSE = 0.38
CHANNELS_AT_ONCE = 32
"""A group of quantized weights, so that a cut splits none."""

Kept = dict[tuple[int, str], list[int]]
"""For each block's attention and MLP, the numbers of some of its query heads or channels."""


@dataclass(frozen=True)
class Ranking:
    order: Kept
    """All of them, the first to go last."""
    sizes: dict[float, Kept]


def rank(model: Checkpoint, batches: Iterator[Tensor], shares: Sequence[float], steps: int, tokens: int) -> Ranking:
    """Each of about `steps` steps takes the gradient on so many `tokens`. A share is of all the blocks' weights."""
    if not shares or not all(0 < share < 1 for share in shares) or min(steps, tokens) < 1:
        raise PleatError("GISP needs shares between 0 and 1, and at least one step of one token.")
    kept = _everything(model)
    depth = len(model.decoder["blocks"])
    free = [place for place in kept if depth // 10 <= place[0] < depth - 1]  # the paper spares the first and the last
    total = _weights(model, kept)
    least = kept | {place: kept[place][: _at_once(place)] for place in free}
    if max(shares) > (most := 1 - _weights(model, least) / total):
        raise PleatError(f"At most {most:.0%} of this model's blocks can be removed.")
    gone: Kept = {place: [] for place in kept}
    sizes = {}
    targets = {round(max(shares) * step / steps, 9) for step in range(1, steps)} | set(shares)
    for target in sorted(targets):
        scores = _scores(sliced(model, kept), batches, tokens)
        candidates = []
        for place in free:
            values, order = scores[place].sort(descending=True)
            kept[place] = [kept[place][i] for i in order]
            units = enumerate(torch.split(values, _at_once(place)))
            candidates += [(float(unit.mean()), -number, place) for number, unit in units if number > 0]
        for _, number, place in sorted(candidates):
            if _weights(model, kept) <= (1 - target) * total:
                break
            cut = -number * _at_once(place)
            kept[place], gone[place] = kept[place][:cut], kept[place][cut:] + gone[place]
        if target in shares:
            sizes[target] = {place: sorted(numbers) for place, numbers in kept.items()}
        _LOG.info("%.1f%% removed", 100 - 100 * _weights(model, kept) / total)
    return Ranking({place: kept[place] + gone[place] for place in kept}, sizes)


def nested(model: Checkpoint, ranking: Ranking) -> Checkpoint:
    """The whole model in order of importance, with the sizes that `--removed` opens."""
    result = sliced(model, ranking.order)
    blocks = range(len(model.decoder["blocks"]))
    result.manifest["sizes"] = [
        {
            "removed": share,
            "heads": [len(kept.get((block, "attention"), [])) for block in blocks],
            "channels": [len(kept.get((block, "mlp"), [])) for block in blocks],
        }
        for share, kept in ranking.sizes.items()
    ]
    result.note("gisp")
    return result


def sliced(model: Checkpoint, kept: Kept) -> Checkpoint:
    """A model of only these, in this order. Key-value heads follow the first query heads that read them."""
    result = model.derived()

    def take(linear: Node, numbers: list[int], width: int, axis: int) -> None:
        places = (torch.tensor(numbers)[:, None] * width + torch.arange(width)).flatten()
        for owner, key in ((linear["form"], "matrix"), (linear, "bias"))[: 2 - axis]:
            if key in owner:
                owner[key] = result.store_like(owner[key].index_select(axis, places), owner[key])

    for (block, name), numbers in kept.items():
        sublayer = result.decoder["blocks"][block][name]["sublayer"]
        heads = sublayer.get("heads", {"width": 1})
        for key in sublayer.keys() & {"query", "output", "gate", "up", "down"}:
            take(sublayer[key], numbers, heads["width"], int(key in ("output", "down")))
        if name == "attention":
            read = [heads["keyValueHeadOf"][number] for number in numbers]
            shared = list(dict.fromkeys(read))
            take(sublayer["key"], shared, heads["width"], 0)
            take(sublayer["value"], shared, heads["width"], 0)
            heads.update(keyValueHeads=len(shared), keyValueHeadOf=[shared.index(head) for head in read])
    return result


def _at_once(place: tuple[int, str]) -> int:
    return 1 if place[1] == "attention" else CHANNELS_AT_ONCE


def _everything(model: Checkpoint) -> Kept:
    kept = {}
    for block, kind, linear in decoder.linears(model.decoder):
        name = kind.partition(".")[0]
        sublayer = model.decoder["blocks"][block][name]["sublayer"]
        if linear["form"]["type"] != "matrix" or sublayer.get("queryTurn") or sublayer.get("keyTurn"):
            raise PleatError(f"GISP cuts single matrices, which blocks.{block}.{kind} is not. Compress afterwards.")
        if (linear["form"]["matrix"] == 0).float().mean() > _SPARSE:
            raise PleatError(f"GISP cuts dense matrices, and blocks.{block}.{kind} is sparse. Compress afterwards.")
        if kind in ("attention.query", "mlp.up"):
            kept[block, name] = list(range(len(linear["form"]["matrix"]) // sublayer.get("heads", {}).get("width", 1)))
    return kept


def _weights(model: Checkpoint, kept: Kept) -> int:
    """In the blocks' matrices, over the model's width."""
    count = 0
    for (block, name), numbers in kept.items():
        sublayer = model.decoder["blocks"][block][name]["sublayer"]
        if heads := sublayer.get("heads"):
            count += 2 * heads["width"] * (len(numbers) + len({heads["keyValueHeadOf"][i] for i in numbers}))
        else:
            count += len(numbers) * (3 if sublayer.get("gate") else 2)
    return count


def _scores(model: Checkpoint, batches: Iterator[Tensor], tokens: int) -> dict[tuple[int, str], Tensor]:
    """The mean of |W ⊙ ∂L/∂W| over the weights that each query head or channel has to itself."""
    weights = {
        (block, kind): linear["form"]["matrix"].requires_grad_()
        for block, kind, linear in decoder.linears(model.decoder)
        if kind not in ("attention.key", "attention.value")
    }
    first = next(batches)
    for number in range(ceil(tokens / first.numel())):
        batch = next(batches) if number else first
        torch.autograd.backward(next_token_loss(run(model, batch), batch))
    parts: dict[tuple[int, str], list[Tensor]] = {}
    for (block, kind), weight in weights.items():
        name, key = kind.split(".")
        width = model.decoder["blocks"][block][name]["sublayer"].get("heads", {}).get("width", 1)
        lines = (weight.detach() * weight.grad).abs().mean(int(key not in ("output", "down")))
        parts.setdefault((block, name), []).append(lines.view(-1, width).mean(1))
    return {place: torch.stack(each).mean(0) for place, each in parts.items()}
