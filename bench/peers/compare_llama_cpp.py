"""Prints a Markdown table of Pleat's speed beside llama.cpp's, on the same files, threads and lengths.

Run nothing else meanwhile. Progress goes to standard error.
"""

import argparse
import json
import os
import shlex
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from llama_cpp_build import build, checked_features, run
from shapes import SHAPES, write_f16

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pleat"
TRUSTED_PAIRS = 5


@dataclass(frozen=True)
class Speed:
    """Tokens per second."""

    prefill: float
    decode: float


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/compare-llama-cpp", description=__doc__)
    add = parser.add_argument
    add("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES), help="default: both")
    add("--types", nargs="+", type=str.lower, default=["q4_0", "q8_0"], help="llama-quantize's (default: q4_0 q8_0)")
    add("--pairs", type=positive, default=TRUSTED_PAIRS, help="alternating runs of the two (default: %(default)s)")
    add("--repeat", type=positive, default=3, help="timings within each run (default: %(default)s)")
    add("--threads", type=positive, help="default: what Pleat would use")
    add("-p", dest="prompt", type=positive, default=512, help="tokens of prefill (default: %(default)s)")
    add("-n", dest="generate", type=positive, default=64, help="tokens of decode (default: %(default)s)")
    add("--depth", type=int, default=0, help="tokens already in the cache (default: %(default)s)")
    add("--backend", default="vector", help="Pleat's backend (default: %(default)s)")
    add("--llama-cpp", type=Path, metavar="TREE", help="a source tree, compiled in TREE/build (default: fetch one)")
    add("--models", type=Path, metavar="FOLDER", default=CACHE / "shapes", help="default: %(default)s")
    add("--prepare", action="store_true", help="compile llama.cpp and write the models, but time nothing")
    return parser.parse_args()


def write_models(tools: Path, folder: Path, shape: str, types: list[str]) -> dict[str, Path]:
    models = {kind: folder / f"{shape}-{kind}.gguf" for kind in types}
    if missing := [kind for kind in types if not models[kind].exists()]:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            floats, quantized = Path(scratch, "f16.gguf"), Path(scratch, "quantized.gguf")
            write_f16(SHAPES[shape], floats)
            for kind in missing:
                print(f"Writing {models[kind]}", file=sys.stderr)
                run(tools / "llama-quantize", floats, quantized, kind)
                quantized.rename(models[kind])
    return models


def time_llama_cpp(tools: Path, model: Path, options: argparse.Namespace) -> Speed:
    flags = (
        f"-p {options.prompt} -n {options.generate} -d {options.depth} -r {options.repeat} -t {options.threads}"
        " --flash-attn on --n-gpu-layers 0 --output json"
    )
    prefill, decode = json.loads(run(tools / "llama-bench", "--model", model, *flags.split()))
    return Speed(median(prefill["samples_ts"]), median(decode["samples_ts"]))


def time_pleat(model: Path, options: argparse.Namespace) -> Speed:
    flags = (
        f"-p {options.prompt} -n {options.generate} --depth {options.depth} --repeat {options.repeat}"
        f" --threads {options.threads} --backend {options.backend} --json"
    )
    result = json.loads(run(ROOT / "pleat", "bench", model, *flags.split()))
    return Speed(result["prefillTokensPerSecond"], result["decodeTokensPerSecond"])


def cells(pairs: list[tuple[float, float]]) -> str:
    """Each ratio is taken within its pair, so that drift in the machine's speed cancels."""
    ratios = [ours / theirs for ours, theirs in pairs]
    ours, theirs = (median(speeds) for speeds in zip(*pairs, strict=True))
    return f"{ours:.1f} | {theirs:.1f} | **{median(ratios):.2f}** ({min(ratios):.2f} to {max(ratios):.2f})"


def compare(tools: Path, name: str, model: Path, options: argparse.Namespace) -> str:
    decode, prefill = [], []
    for pair in range(options.pairs):
        theirs = time_llama_cpp(tools, model, options)
        ours = time_pleat(model, options)
        decode.append((ours.decode, theirs.decode))
        prefill.append((ours.prefill, theirs.prefill))
        print(
            f"{name}, pair {pair + 1} of {options.pairs}: decode {ours.decode:.1f} against {theirs.decode:.1f},"
            f" prefill {ours.prefill:.1f} against {theirs.prefill:.1f}",
            file=sys.stderr,
        )
    return f"| {name} | {cells(decode)} | {cells(prefill)} |"


def main() -> None:
    options = parse_options()
    tools = build((options.llama_cpp or Path(run(ROOT / "tools" / "fetch-llama-cpp").strip())).resolve())
    features = checked_features(tools)
    models = {
        f"{shape} {kind}".upper(): model
        for shape in options.shapes
        for kind, model in write_models(tools, options.models, shape, options.types).items()
    }
    if options.prepare:
        return
    machine = json.loads(run(ROOT / "pleat", "doctor", "--json"))
    options.threads = options.threads or machine["threads"]
    rows = [compare(tools, name, model, options) for name, model in models.items()]

    print("| Model | Decode: Pleat | llama.cpp | Ratio | Prefill: Pleat | llama.cpp | Ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    print(*rows, sep="\n")
    print(
        f"\nTokens per second for a prefill of {options.prompt} and a decode of {options.generate} at depth"
        f" {options.depth}, on {options.threads} threads of {machine['cpu']}."
        f"\nMedians of {options.pairs} alternating pairs, with the range of the pairs' ratios."
        f"\nPleat: {options.backend} backend on {machine['java']}."
        f"\nllama.cpp: native build with {', '.join(features)}; flash attention on."
        f"\nCommand: `{shlex.join(['bench/compare-llama-cpp', *sys.argv[1:]])}`"
    )
    if options.pairs < TRUSTED_PAIRS:
        print(f"\nFewer than {TRUSTED_PAIRS} pairs are too few to quote.")


if __name__ == "__main__":
    main()
