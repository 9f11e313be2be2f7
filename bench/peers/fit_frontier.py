"""Fits a model to some sizes, and measures the results beside uniform recipes and llama.cpp's quantizations.

Whatever the folder already has is used again, so delete a model there to have it made again.
"""

import argparse
import json
import os
import re
from pathlib import Path
from statistics import median
from typing import Any

from frontier_chart import Point, write_frontier
from harness import PLEAT, run, spread

LAUNCHER = os.environ.get("PLEAT_TEST_LAUNCHER", PLEAT)
Figures = dict[str, Any]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/fit-frontier", description=__doc__)
    add = parser.add_argument
    add("model", help="a checkpoint's folder or a Hugging Face id")
    add("folder", type=Path, help="where the models and their figures are kept")
    add("--calibration", required=True, help="the text that every method learns from")
    add("--text", required=True, help="other text, whose first 16 windows of 512 tokens are scored")
    add("--sizes", nargs="*", default=[], help="budgets, each perhaps with a backend, such as 60MB or 85MB:native")
    add("--recipes", nargs="*", default=[], help="such as 'rotate gptq(4)'")
    add("--gguf", nargs="*", default=[], type=Path, help="files that tools/reference/llama_cpp_quants.py made")
    add("--peer", nargs=2, type=Path, metavar=("LLAMA_BENCH", "GGUF"), help="also time llama.cpp on this file")
    add("--pairs", type=int, default=5, help="alternating rounds of timing, or 0 for none (default: %(default)s)")
    add("--chart", type=Path, metavar="FILE", help="also draw KL against size, as SVG")
    return parser.parse_args()


def pleat(*arguments: str | Path) -> Figures:
    figures: Figures = json.loads(run(LAUNCHER, *arguments, "--json"))
    return figures


def remembered(file: Path, model: Path, *arguments: str | Path) -> Figures:
    """The output of a command, which is run unless the file has it from after the model was written."""
    if not (file.exists() and model.exists() and file.stat().st_mtime >= model.stat().st_mtime):
        file.write_text(json.dumps(pleat(*arguments)))
    figures: Figures = json.loads(file.read_text())
    return figures


def make(options: argparse.Namespace, name: str, command: str, *flags: str) -> tuple[Path, Figures]:
    model = options.folder / (re.sub(r"\W+", "-", name).strip("-") + ".pleat")
    arguments = (command, options.model, "-o", model, "--calibration", options.calibration, *flags)
    return model, remembered(model.with_suffix(".json"), model, *arguments)


def score(options: argparse.Namespace, family: str, name: str, model: Path) -> Point:
    flags = ("--reference", options.model, "--text", options.text, "--context", "512", "--windows", "16")
    scores = remembered(options.folder / f"{model.stem}-scores.json", model, "eval", model, *flags)
    weights = pleat("inspect", model)["weightBytes"] / 1e6
    point = Point(family, name, model.stat().st_size / 1e6, scores["kl"])
    print(f"| {family} | {name} | {point.size:.2f} | {weights:.1f} | {scores['perplexity']:.2f} | {point.kl:.4f} |")
    return point


def decode(model: str | Path, backend: str, *flags: str) -> float:
    return float(pleat("bench", model, "-p", "0", "--backend", backend, *flags)["decodeTokensPerSecond"])


def beside(ours: list[float], theirs: list[float]) -> str:
    return spread([one / other for one, other in zip(ours, theirs, strict=True)])


def time(options: argparse.Namespace, fits: list[tuple[str, str, Path, Figures]]) -> None:
    """Each round runs every model once, so that drift in the machine's speed cancels within it."""
    speeds: dict[str, list[float]] = {}
    threads = str(pleat("doctor")["threads"])
    for _ in range(options.pairs):
        for backend in sorted({backend for _, backend, _, _ in fits}):
            speeds.setdefault(backend, []).append(decode(options.model, backend, "--quantize", "8"))
            for name, _, model, _ in (fit for fit in fits if fit[1] == backend):
                speeds.setdefault(name, []).append(decode(model, backend))
        if options.peer:
            flags = f"-p 0 -n 64 -r 5 -t {threads} --flash-attn on --n-gpu-layers 0 --output json".split()
            tests = json.loads(run(options.peer[0], "--model", options.peer[1], *flags))
            speeds.setdefault("peer", []).append(median(tests[0]["samples_ts"]))
    print(
        "\n| Budget | Minutes | Tokens a second: predicted | measured | Over 8 bits: predicted | measured | Over llama.cpp |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, backend, _, figures in fits:
        own = speeds[name]
        print(
            f"| {name} | {figures['seconds'] / 60:.1f} | {figures['predictedTokensPerSecond']:.0f} | {median(own):.0f}"
            f" | {figures['predictedSpeedup']:.2f} | {beside(own, speeds[backend])}"
            f" | {beside(own, speeds['peer']) if options.peer else ''} |"
        )


def main() -> None:
    options = parse_options()
    options.folder.mkdir(parents=True, exist_ok=True)
    print("| By | As | File (MB) | Weights (MB) | Perplexity | KL |\n|---|---|--:|--:|--:|--:|")
    fits = []
    for name in options.sizes:
        size, _, backend = name.partition(":")
        backend = backend or "auto"
        fits.append((name, backend, *make(options, name, "fit", "--size", size, "--backend", backend)))
    points = [score(options, "pleat fit", name.partition(":")[0], model) for name, _, model, _ in fits]
    for recipe in options.recipes:
        points.append(
            score(options, "pleat compress", recipe, make(options, recipe, "compress", "--recipe", recipe)[0])
        )
    points += [score(options, "llama.cpp", file.stem.replace("pure-", "pure "), file) for file in options.gguf]
    if options.chart:
        write_frontier(options.chart, f"{Path(options.model).name}: KL divergence from the source", points)
    if options.pairs and fits:
        time(options, fits)


if __name__ == "__main__":
    main()
