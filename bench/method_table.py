#!/usr/bin/env python3
"""Compresses a model by every method at two ratios, and prints the table of docs/comparison.md.

Each finished row is kept, so the command can be stopped and run again. Use an idle machine: it measures time.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pleat" / "method-table"
SOURCE = "drop-last(0)"
PLAIN_REMOVAL = "rcpu({}, score=wanda, fit=none)"

# Each method, its paper's baseline, and their arguments. A budget of bytes is set to match its baseline's size.
SPARSE = [("0.5", "0.5"), ("0.7", "0.7")]
METHODS: list[tuple[str, str, list[tuple[str, str]]]] = [
    ("rotate gptq({})", "rotate quantize({})", [("4", "4"), ("3", "3")]),
    ("asaf({})", "rotate gptq({})", [("0.01", "4"), ("0.05", "4")]),
    *[(method + "({})", "svd({})", [("0.2", "0.2"), ("0.4", "0.4")]) for method in ("drank", "dfsvd", "dipsvd")],
    ("wanda({})", "magnitude({})", SPARSE),
    ("sparsegpt({})", "wanda({})", SPARSE),
    *[(method, "sparsegpt({})", SPARSE) for method in ("fista({})", "optiprune({})", "evopress({}, mode=sparse)")],
    *[(method + "({})", "wanda({})", [("0.47", "0.5"), ("0.67", "0.7")]) for method in ("sslc", "cap")],
    ("rcpu({})", PLAIN_REMOVAL, [("0.1", "0.1"), ("0.3", "0.3")]),
    ("evopress({})", "drop-last({})", [("0.17", "0.17"), ("0.33", "0.33")]),
]


def rows() -> dict[str, str | None]:
    """Each recipe and its baseline, which comes before it."""
    found: dict[str, str | None] = {SOURCE: None}
    for method, baseline, arguments in METHODS:
        for own, theirs in arguments:
            found.setdefault(baseline.format(theirs), None)
            found[method.format(own)] = baseline.format(theirs)
    return found


def measure(recipe: str, options: argparse.Namespace) -> dict[str, Any]:
    texts = [hashlib.sha256(file.read_bytes()).hexdigest() for file in (options.calibration, options.evaluation)]
    key = hashlib.sha256(repr((options.model, recipe, options.tokens, options.threads, texts)).encode()).hexdigest()
    row, output = options.cache / f"{key[:16]}.json", options.cache / f"{key[:16]}.pleat"
    if not row.exists():
        command = [options.pleat, "compress", options.model, "-o", output, "--recipe", recipe, "--json"]
        command += ["--calibration", options.calibration, "--calibration-tokens", str(options.tokens)]
        command += ["--evaluation", options.evaluation, "--threads", str(options.threads)]
        done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        if done.returncode != 0:
            sys.exit(f"The recipe {recipe} failed. The rows before it are kept.")
        output.write_bytes(done.stdout)
        output.replace(row)
    result: dict[str, Any] = json.loads(row.read_text())
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--calibration", type=Path, required=True)
    parser.add_argument("--evaluation", type=Path, required=True, help="its first 16 windows of 512 tokens are scored")
    parser.add_argument("--tokens", type=int, default=32768, help="to calibrate on")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", default="", help="a pattern for the recipes to run; the source's is " + SOURCE)
    parser.add_argument("--cache", type=Path, default=CACHE, help="delete it after changing a method")
    parser.add_argument("--pleat", default=ROOT / "pleat", help="the command to run")
    options = parser.parse_args()
    for text in (options.calibration, options.evaluation):
        if not text.is_file():
            parser.error(f"there is no file {text}")
    options.cache.mkdir(parents=True, exist_ok=True)

    print("| Recipe | Weights (MB) | Perplexity | KL | Decode | Time (s) | Baseline | KL over baseline's |")
    print("|---|--:|--:|--:|--:|--:|---|--:|")
    results: dict[str, dict[str, Any]] = {}
    for recipe, baseline in rows().items():
        if not re.search(options.only, recipe):
            continue
        row = results[recipe] = measure(recipe, options)
        cells = ["The source" if recipe == SOURCE else f"`{recipe}`", f"{row['weightBytes'] / 1e6:.1f}"]
        cells += [f"{row['perplexity']:.1f}", f"{row['kl']:.3f}", f"{row['speedup']:.2f}", f"{row['stepSeconds']:.0f}"]
        cells += (
            [f"`{baseline}`", f"**{row['kl'] / results[baseline]['kl']:.2f}**"] if baseline in results else ["", ""]
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
