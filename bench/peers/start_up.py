"""Times a new process from its start to its first token, beside llama.cpp's llama-completion.

Give it one real model as a .pleat file and as a GGUF file. Run nothing else meanwhile.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from harness import PLEAT, spread
from llama_cpp_build import build


def first_output(command: list[str | Path]) -> float:
    """The seconds until a command writes to standard output."""
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        first = process.stdout.read(1)
        seconds = time.perf_counter() - start
        process.stdout.read()
    if process.returncode != 0 or not first:
        sys.exit(f"This wrote no token: {' '.join(map(str, command))}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/start-up", description=__doc__)
    parser.add_argument("pleat", type=Path)
    parser.add_argument("gguf", type=Path)
    parser.add_argument("--prompt", default="The sky is blue because", help="continued without a chat template")
    parser.add_argument("--backend", nargs="+", default=["vector", "native"])
    parser.add_argument("--pairs", type=int, default=7)
    parser.add_argument("--threads", default="2")
    options = parser.parse_args()
    tools = build()

    peer = ["-n", "1", "-t", options.threads, "--temp", "0", "-no-cnv", "--no-display-prompt", "--no-warmup"]
    own = ["--raw", "--max-tokens", "1", "--temperature", "0", "--threads", options.threads, "--backend"]
    commands: dict[str, list[str | Path]] = {
        "llama.cpp": [tools / "llama-completion", "-m", options.gguf, "-p", options.prompt, *peer],
        **{name: [PLEAT, "run", options.pleat, options.prompt, *own, name] for name in options.backend},
    }
    # The first round builds Pleat and fills the caches, and does not count.
    rounds = [{side: first_output(command) for side, command in commands.items()} for _ in range(options.pairs + 1)][1:]
    print("| | Seconds | Ratio to llama.cpp |\n|---|--:|--:|")
    for side in commands:
        ratios = [times[side] / times["llama.cpp"] for times in rounds]
        seconds = median(times[side] for times in rounds)
        print(f"| {side} | {seconds:.2f} | {spread(ratios, 1)} |")


if __name__ == "__main__":
    main()
