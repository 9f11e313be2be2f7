"""Language models. The metric is perplexity on held-out WikiText-2."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import torch
from pleat_torch import data, read
from pleat_torch.recipes import dipsvd, gisp
from pleat_torch.recipes.adapter import Adapter
from pleat_torch.recipes.lora import Lora
from pleat_torch.recipes.refta import Refta
from pleat_torch.recipes.small_decoder import SmallDecoder
from pleat_torch.recipes.trac import Trac

from .lab import Lab, Row, count, difference, timed


def dense(lab: Lab) -> Iterator[Row]:
    yield lab.language("SmolLM2-135M", read(lab.base), lab.base)


def nested_sizes(lab: Lab) -> Iterator[Row]:
    model = read(lab.base)
    batches = lab.batches(model, data.read_text(lab.c4), rows=2)
    rankings = []
    steps, tokens = lab.scaled(16, 4), lab.scaled(8192, 64)
    training = timed(
        lambda: rankings.append(gisp.rank(model, batches, [0.2, 0.3, 0.4], steps, tokens)),
        f"{steps} × {tokens:,} tokens",
    )
    folder = lab.folder / "nested"
    gisp.nested(model, rankings[0]).write(folder)
    yield replace(lab.language("GISP's order, whole", model, folder), training=training)
    for share, kept in rankings[0].sizes.items():
        alone = gisp.sliced(model, kept)
        alone.write(lab.folder / f"sliced-{share}")
        row = lab.language(f"{share:.0%} removed", alone, folder, "--removed", share)
        row.facts["from the sliced model"] = difference(
            lab.logits(row.model), lab.logits([lab.folder / f"sliced-{share}"])
        )
        yield row


def gradient_heuristic(lab: Lab) -> Iterator[Row]:
    model = read(lab.base)
    batches = list(islice(lab.batches(model, data.read_text(lab.c4), length=512), lab.scaled(16)))
    scores = [torch.ones(len(model.decoder["blocks"]))]
    training = timed(lambda: scores.append(dipsvd.importance(model, batches)), "one gradient on 8,192 tokens")
    for name, importance in zip(("equal shares", "gradient heuristic"), scores, strict=True):
        factored = dipsvd.factor(model, batches, dipsvd.shares(importance, 0.2))
        factored.write(lab.folder / name)
        row = lab.language(f"DipSVD, 20% removed, {name}", factored, lab.folder / name)
        yield row if importance is scores[0] else replace(row, training=training)


def adapters(lab: Lab) -> Iterator[Row]:
    model = read(lab.base)

    def trained(name: str, adapter: Adapter, steps: int, rate: float) -> Row:
        torch.manual_seed(steps)
        fit = partial(adapter.fit, lab.batches(model, lab.wikitext[0]), lab.budget(steps, rate))
        training = timed(fit, f"{steps} × 256 tokens")
        adapter.write(lab.folder / name)
        row = lab.language(name, adapter.adapted(), lab.base, "--adapter", lab.folder / name)
        return replace(row, training=training, parameters=count(adapter))

    yield trained("LoRA, rank 16", Lora(model), 50, 0.003)
    yield trained("TRAC, rank 16", Trac(model), 50, 0.02)
    yield trained("ReFTA, rank 15", Refta(model), 50, 0.02)
    squeezed = lab.folder / "squeezed"
    lab.pleat("compress", lab.folder / "LoRA, rank 16", "-o", squeezed, "--recipe", "squeeze(1)")
    lora = Lora.read(model, squeezed)
    row = lab.language("LoRA squeezed to rank 1", lora.adapted(), lab.base, "--adapter", squeezed)
    yield replace(row, parameters=count(lora))
    yield trained("The squeezed LoRA, tuned", lora, 20, 0.003)


def small_decoders(lab: Lab) -> Iterator[Row]:
    text = lab.wikitext[0]
    for name, memories, streams in (("Plain residual", (), ()), ("TN-gram", (1, 3), ()), ("KromHC", (), (2, 2))):
        torch.manual_seed(0)
        model = SmallDecoder(text, lab.scaled(1024, 300), memories=memories, streams=streams)
        torch.manual_seed(1)
        fit = partial(model.fit, lab.batches(model.checkpoint(), text, 16, 128), lab.budget(400, 0.004))
        training = timed(fit, "400 × 2,048 tokens")
        model.checkpoint().write(lab.folder / name)
        row = lab.language(name, model.checkpoint(), lab.folder / name, context=128, windows=256)
        yield replace(row, training=training, parameters=count(model))
