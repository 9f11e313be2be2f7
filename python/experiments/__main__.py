"""Runs experiments into a folder. With none named, it times their models in Pleat and prints docs/trained.md's table."""

import json
import logging
from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from statistics import median

import torch
from pleat_torch.recipes.adapter import WEIGHTS

from . import EXPERIMENTS
from .lab import Lab, Row

_ROUNDS = 3


def _measure(lab: Lab, row: Row, backend: str) -> tuple[int, float]:
    """Its bytes, and the milliseconds for a generated token or for one input."""
    network = (
        "network" in json.loads(Path(row.model[0], "pleat.json").read_bytes()) if Path(row.model[0]).is_dir() else False
    )
    options = ["--repeat", 30] if network else ["-p", 0, "-n", 16, "--repeat", 3]
    result = lab.pleat("bench", *row.model, *options, "--warm-up", 1, "--backend", backend)
    size = Path(row.model[-1], WEIGHTS).stat().st_size if "--adapter" in row.model else result["weightBytes"]
    return size, result["p50Millis"] if network else 1000 / result["decodeTokensPerSecond"]


def _table(lab: Lab, backend: str) -> None:
    print(
        "| Model | Training | Parameters | Metric | kB | ms | Time ratio | From PyTorch |\n|---|---|--:|--:|--:|--:|--:|--:|"
    )
    for name in EXPERIMENTS:
        if not (file := lab.folder / f"{name}.json").exists():
            continue
        rows = [Row(**row) for row in json.loads(file.read_bytes())]
        rounds = [[_measure(lab, row, backend) for row in rows] for _ in range(_ROUNDS)]
        for i, row in enumerate(rows):
            ratio = median(each[i][1] / each[0][1] for each in rounds)
            cells = [
                row.name if i else f"**{row.name}**",
                row.training,
                f"{row.parameters:,}" if row.parameters else "",
            ]
            cells += [
                f"{row.metric:,.2f}",
                f"{rounds[0][i][0] / 1000:,.0f}",
                f"{median(each[i][1] for each in rounds):.3g}",
            ]
            print("|", " | ".join([*cells, f"{ratio:.2f}" if i else "", f"{row.difference:.0e}"]), "|", flush=True)


def main() -> None:
    parser = ArgumentParser("python -m experiments", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all, or any of {', '.join(EXPERIMENTS)}")
    parser.add_argument("--threads", type=int, default=torch.get_num_threads())
    parser.add_argument("--backend", default="native", help="the one that is timed")
    options = parser.parse_args()
    names = list(EXPERIMENTS) if options.names == ["all"] else options.names
    if unknown := set(names) - EXPERIMENTS.keys():
        parser.error(f"there is no experiment {min(unknown)}")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_num_threads(options.threads)
    options.folder.mkdir(exist_ok=True)
    lab = Lab(options.folder.resolve())
    for name in names:
        torch.manual_seed(0)
        rows = []
        for row in EXPERIMENTS[name](lab):
            print(row, flush=True)
            rows.append(asdict(row))
        (lab.folder / f"{name}.json").write_text(json.dumps(rows, indent=1))
    if not names:
        _table(lab, options.backend)


main()
