"""The recipes that start from a checkpoint, as commands."""

import logging
import sys
from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from math import ceil, inf
from pathlib import Path

import torch
from torch import Tensor

from . import data
from .checkpoint import Checkpoint, PleatError, read, require_free
from .recipes import dipsvd, gisp
from .recipes.adapter import QUERY_AND_VALUE, Adapter
from .recipes.lora import Lora
from .recipes.lrdkt import Transfer
from .recipes.recover import PARTS, recover
from .recipes.refta import Refta
from .recipes.trac import Trac
from .training import Budget

_ADAPTERS: dict[str, Callable[[Checkpoint, int, Sequence[str]], Adapter]] = {"lora": Lora, "trac": Trac, "refta": Refta}
_PICTURES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff")


def _batches(model: Checkpoint, options: Namespace) -> Iterator[Tensor]:
    if "network" in model.manifest:
        files = sorted(file for file in options.data.iterdir() if file.suffix.lower() in _PICTURES)
        return data.pictures(model, files, options.batch or 16)
    length = min(options.context, model.decoder["contextLength"])
    return data.windows(data.tokens(model, data.read_text(options.data)), options.batch or 1, length)


def _budget(options: Namespace) -> Budget:
    return Budget(options.steps or (200 if options.minutes == inf else sys.maxsize), options.rate, options.minutes)


def _recover(model: Checkpoint, options: Namespace) -> Checkpoint:
    if options.labels and not options.teacher:
        raise PleatError("--labels weighs the text against a --teacher. Without one, the text is all that counts.")
    transfer = options.teacher and Transfer(read(options.teacher), labels=options.labels)
    recover(model, _batches(model, options), _budget(options), transfer, options.part)
    return model


def _adapt(model: Checkpoint, options: Namespace) -> Adapter:
    budget, batches = _budget(options), _batches(model, options)
    if options.start and (options.rank or options.projections):
        raise PleatError("With --start, the adapter keeps its own rank and projections.")
    if options.start:
        adapter: Adapter = Lora.read(model, options.start)
    else:
        adapter = _ADAPTERS[options.method](model, options.rank or 16, options.projections or QUERY_AND_VALUE)
    adapter.fit(batches, budget)
    return adapter


def _gisp(model: Checkpoint, options: Namespace) -> Checkpoint:
    return gisp.nested(
        model, gisp.rank(model, _batches(model, options), options.removed, options.steps, options.tokens)
    )


def _dipsvd(model: Checkpoint, options: Namespace) -> Checkpoint:
    batches = _batches(model, options)
    first = next(batches)
    chosen = [first, *islice(batches, ceil(options.tokens / first.numel()) - 1)]
    return dipsvd.factor(model, chosen, dipsvd.shares(dipsvd.importance(model, chosen), options.removed))


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def share(text: str) -> float:
    if not 0 < float(text) < 1:
        raise ValueError(text)
    return float(text)


def _parser() -> ArgumentParser:
    parser = ArgumentParser("python -m pleat_torch", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, recipe: object, summary: str, rate: float = 0) -> ArgumentParser:
        own = commands.add_parser(
            name, help=summary, description=summary, formatter_class=ArgumentDefaultsHelpFormatter
        )
        own.set_defaults(recipe=recipe)
        own.add_argument("model", type=Path, help="a folder that pleat export wrote")
        own.add_argument("-o", "--output", type=Path, required=True, help="a new or empty folder")
        own.add_argument("--data", type=Path, required=True, help="UTF-8 text, or for a network a folder of pictures")
        own.add_argument("--context", type=count, default=256, help="tokens in a window")
        own.add_argument("--batch", type=count, help="windows or pictures at once, if not 1 window or 16 pictures")
        own.add_argument("--seed", type=int, default=0, help="for the batches and any new weights")
        if rate:
            own.add_argument("--steps", type=count, help="batches to train on: 200, unless --minutes is given")
            own.add_argument("--minutes", type=float, default=inf, help="end by then, whatever the steps")
            own.add_argument("--rate", type=float, default=rate, help="Adam's highest")
        return own

    own = command("recover", _recover, "Tune a compressed model, with its structure fixed.", 0.002)
    own.add_argument("--teacher", type=Path, help="an export of the model before it was compressed")
    own.add_argument(
        "--labels", type=float, default=0, help="the weight of the text's next token, the teacher's being 1"
    )
    own.add_argument("--part", choices=PARTS, default="all", help="what is tuned")

    own = command("adapt", _adapt, "Train an adapter for a language model.", 0.003)
    start = own.add_mutually_exclusive_group(required=True)
    start.add_argument("--method", choices=_ADAPTERS, help="start a new adapter")
    start.add_argument("--start", type=Path, help="go on from this LoRA adapter, such as a squeezed one")
    own.add_argument("--rank", type=count, help="of a new adapter, if not 16")
    own.add_argument("--projections", nargs="+", metavar="KIND", help="such as mlp.up, if not queries and values")

    own = command("gisp", _gisp, "Order heads and channels by importance, so that one file has several sizes.")
    own.add_argument("--removed", type=share, nargs="+", default=[0.2, 0.3, 0.4], help="shares of the blocks' weights")
    own.add_argument("--steps", type=count, default=16, help="how many times the rest is ranked")
    own.add_argument("--tokens", type=count, default=8192, help="in each step's gradient")

    own = command("dipsvd", _dipsvd, "Factor a language model, sharing the ranks out by DipSVD's gradient heuristic.")
    own.add_argument("--removed", type=share, required=True, help="a share of the blocks' weights")
    own.add_argument("--tokens", type=count, default=8192, help="to calibrate on")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.manual_seed(options.seed)
    try:
        require_free(options.output)
        options.recipe(read(options.model), options).write(options.output)
    except (PleatError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print(options.output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
