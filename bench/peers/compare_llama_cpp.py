"""Prints a Markdown table of Pleat's speed beside llama.cpp's, on the same files, threads and lengths.

Run nothing else meanwhile. Progress goes to standard error.
"""

import argparse
import json
import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from chart import write_chart
from harness import CACHE, PLEAT, TRUSTED_PAIRS, positive, run, spread
from llama_cpp_build import build, checked_features
from shapes import SHAPES, write_models

PEER = "llama.cpp"
TYPES = ["q4_0", "q8_0", "q4_k_m"]


@dataclass(frozen=True)
class Speed:
    """Tokens per second."""

    prefill: float
    decode: float


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/compare-llama-cpp", description=__doc__)
    add = parser.add_argument
    add("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES), help="default: both")
    add("--types", nargs="+", type=str.lower, default=TYPES, help=f"llama-quantize's (default: {' '.join(TYPES)})")
    add("--pairs", type=positive, default=TRUSTED_PAIRS, help="alternating runs of the two (default: %(default)s)")
    add("--repeat", type=positive, help="timings within each run (default: 3, and 1 at the 1B shape)")
    add("--threads", type=positive, help="default: what Pleat would use")
    add("-p", dest="prompt", type=int, default=512, help="tokens of prefill, or 0 for none (default: %(default)s)")
    add("-n", dest="generate", type=positive, default=64, help="tokens of decode (default: %(default)s)")
    add("--depth", type=int, default=0, help="tokens already in the cache (default: %(default)s)")
    add("--backend", nargs="+", default=["vector", "native"], help="Pleat's backends (default: vector native)")
    add("--avx2", action="store_true", help="keep both sides to AVX2, on a processor that has more")
    add("--chart", type=Path, metavar="FILE", help="also draw the ratios, as SVG")
    add("--llama-cpp", type=Path, metavar="TREE", help="a source tree, compiled in TREE/build (default: fetch one)")
    add("--models", type=Path, metavar="FOLDER", default=CACHE / "shapes", help="default: %(default)s")
    add("--prepare", action="store_true", help="compile llama.cpp and write the models, but time nothing")
    return parser.parse_args()


def time_llama_cpp(tools: Path, model: Path, repeat: int, options: argparse.Namespace) -> Speed:
    flags = (
        f"-p {options.prompt} -n {options.generate} -d {options.depth} -r {repeat} -t {options.threads}"
        " --flash-attn on --n-gpu-layers 0 --output json"
    )
    tests = json.loads(run(tools / "llama-bench", "--model", model, *flags.split()))
    return Speed(median(tests[0]["samples_ts"]) if options.prompt else 0, median(tests[-1]["samples_ts"]))


def time_pleat(model: Path, backend: str, repeat: int, options: argparse.Namespace) -> Speed:
    flags = (
        f"-p {options.prompt} -n {options.generate} --depth {options.depth} --repeat {repeat}"
        f" --threads {options.threads} --backend {backend} --json"
    )
    if repeat == 1:
        flags += " --warm-up 0"  # one round, as llama-bench has
    result = json.loads(run(PLEAT, "bench", model, *flags.split()))
    return Speed(result["prefillTokensPerSecond"] or 0, result["decodeTokensPerSecond"])


def compare(tools: Path, name: str, model: Path, options: argparse.Namespace) -> dict[str, list[Speed]]:
    """Runs llama.cpp and each backend in turn, so that drift in the machine's speed cancels within a round."""
    repeat = options.repeat or (1 if name.startswith("1B") else 3)
    speeds: dict[str, list[Speed]] = {side: [] for side in (PEER, *options.backend)}
    for pair in range(options.pairs):
        speeds[PEER].append(time_llama_cpp(tools, model, repeat, options))
        for backend in options.backend:
            speeds[backend].append(time_pleat(model, backend, repeat, options))
        latest = ", ".join(f"{side} {runs[-1].decode:.1f} and {runs[-1].prefill:.1f}" for side, runs in speeds.items())
        print(f"{name}, round {pair + 1} of {options.pairs}, decode and prefill: {latest}", file=sys.stderr)
    return speeds


def ratios(speeds: dict[str, list[Speed]], backend: str, phase: str) -> list[float]:
    pairs = zip(speeds[backend], speeds[PEER], strict=True)
    return [getattr(ours, phase) / getattr(theirs, phase) for ours, theirs in pairs]


def print_table(results: dict[str, dict[str, list[Speed]]], phases: list[str], backends: list[str]) -> None:
    columns = [title for phase in phases for title in (f"{phase.title()}: {PEER}", *(f"`{b}`" for b in backends))]
    print(f"| Model | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, speeds in results.items():
        cells = []
        for phase in phases:
            cells.append(f"{median(getattr(speed, phase) for speed in speeds[PEER]):.1f}")
            cells += [spread(ratios(speeds, backend, phase)) for backend in backends]
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    options = parse_options()
    tools = build(options.llama_cpp, options.avx2)
    features = checked_features(tools, options.avx2)
    models = {
        f"{shape} {kind}".upper(): model
        for shape in options.shapes
        for kind, model in write_models(tools, options.models, shape, options.types).items()
    }
    if options.prepare:
        return
    if options.avx2:
        narrow = " -XX:UseAVX=2 -Dpleat.native.instructions=avx2"
        os.environ["PLEAT_JAVA_OPTS"] = os.environ.get("PLEAT_JAVA_OPTS", "") + narrow
    machine = json.loads(run(PLEAT, "doctor", "--json"))
    options.threads = options.threads or machine["threads"]
    results = {name: compare(tools, name, model, options) for name, model in models.items()}

    phases = ["decode", "prefill"] if options.prompt else ["decode"]
    print_table(results, phases, options.backend)
    print(
        f"\nllama.cpp's tokens per second, and Pleat's as a ratio to them, for a prefill of {options.prompt} and a decode"
        f" of {options.generate} at depth {options.depth}, on {options.threads} threads of {machine['cpu']}."
        f"\nMedians of {options.pairs} alternating rounds, with the range of their ratios."
        f"\nPleat: {machine['java']}. llama.cpp: built with {', '.join(features)}; flash attention on."
        f"\nCommand: `{shlex.join(['bench/compare-llama-cpp', *sys.argv[1:]])}`"
    )
    if options.pairs < TRUSTED_PAIRS:
        print(f"\nFewer than {TRUSTED_PAIRS} rounds are too few to quote.")
    if options.chart:
        panels = {
            phase.title(): {
                name: {backend: median(ratios(speeds, backend, phase)) for backend in options.backend}
                for name, speeds in results.items()
            }
            for phase in phases
        }
        write_chart(options.chart, f"Speed as a ratio to llama.cpp's ({', '.join(features)})", panels)


if __name__ == "__main__":
    main()
