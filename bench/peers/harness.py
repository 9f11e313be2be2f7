"""What the benchmark scripts share."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[2]
PLEAT = ROOT / "pleat"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pleat"
TRUSTED_PAIRS = 5


def run(*command: str | Path) -> str:
    """Returns a command's standard output, or ends this program with what the command said."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as failure:
        sys.exit(f"Cannot run {command[0]}: {failure.strerror}.")
    if done.returncode != 0:
        sys.exit(f"{done.stdout[-4000:]}{done.stderr[-4000:]}\nFailed: {' '.join(map(str, command))}")
    return done.stdout


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def spread(ratios: list[float], places: int = 2) -> str:
    """A table's cell: the median in bold, and the range."""
    return f"**{median(ratios):.{places}f}** ({min(ratios):.{places}f} to {max(ratios):.{places}f})"
