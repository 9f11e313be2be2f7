"""Prints Markdown tables of pleat serve under load, beside llama-server on the same file, threads and prompts.

The parts are: load, many clients on both servers; scaling, Pleat's many clients against its one; and prefix, the time to
first token with and without a prefix that the server has just read. Run nothing else meanwhile.
"""

import argparse
import json
import random
import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import CACHE, PLEAT, TRUSTED_PAIRS, positive, run, spread
from llama_cpp_build import build, checked_features
from servers import Server, serving
from shapes import SHAPES, write_models
from streams import Prompt, load

PEER = "llama-server"
PROMPT_IDS = range(300, 30_000)  # past the markers, and within any usual vocabulary
AFTER_PREFIX = 16
PREFIX_ANSWER = 4

Figures = tuple[float, ...]
Results = dict[str, list[Figures]]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/compare-llama-server", description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    add("--shapes", nargs="+", choices=SHAPES, help="default: 1b for scaling, and 135m for the others")
    add("--type", type=str.lower, default="q4_0", help="llama-quantize's (default: %(default)s)")
    add("--model", type=Path, metavar="FILE", help="a GGUF file of your own, in place of the shapes")
    add("--backend", nargs="+", default=["native", "vector"], help="Pleat's backends (default: native vector)")
    add("--rounds", type=positive, default=TRUSTED_PAIRS, help="turns of each server (default: %(default)s)")
    add("--warm-up", type=int, default=1, metavar="N", help="rounds before those, not counted (default: %(default)s)")
    add("--clients", type=positive, default=8, help="default: %(default)s")
    add("--requests", type=positive, default=2, help="of each client in a round (default: %(default)s)")
    add("-p", dest="prompt", type=positive, default=128, help="tokens of a prompt (default: %(default)s)")
    add("-n", dest="answer", type=positive, default=128, help="tokens of an answer (default: %(default)s)")
    add("--prefix", type=positive, default=1000, help="tokens of the repeated prefix (default: %(default)s)")
    add("--threads", type=positive, default=2, help="default: %(default)s")
    add("--llama-flags", type=shlex.split, default=[], metavar="FLAGS", help="more, as --llama-flags=--kv-unified")
    add("--pleat-flags", type=shlex.split, default=[], metavar="FLAGS", help="more for pleat serve")
    add("--llama-cpp", type=Path, metavar="TREE", help="a source tree, compiled in TREE/build (default: fetch one)")
    add("--models", type=Path, metavar="FOLDER", default=CACHE / "shapes", help="default: %(default)s")
    add("--prepare", action="store_true", help="compile llama.cpp and write the models, but time nothing")
    return parser.parse_args()


def prompts(draws: random.Random, clients: int, options: argparse.Namespace) -> list[list[Prompt]]:
    return [[draws.choices(PROMPT_IDS, k=options.prompt) for _ in range(options.requests)] for _ in range(clients)]


def time_load(server: Server, draws: random.Random, options: argparse.Namespace) -> Figures:
    result = load(server, prompts(draws, options.clients, options), options.answer)
    return result.tokens_per_second, result.percentile(0.5), result.percentile(0.99)


def time_scaling(server: Server, draws: random.Random, options: argparse.Namespace) -> Figures:
    loads = [load(server, prompts(draws, clients, options), options.answer) for clients in (1, options.clients)]
    return tuple(each.tokens_per_second for each in loads)


def time_prefix(server: Server, draws: random.Random, options: argparse.Namespace) -> Figures:
    prefix = draws.choices(PROMPT_IDS, k=options.prefix)
    twice = [prefix + draws.choices(PROMPT_IDS, k=AFTER_PREFIX) for _ in range(2)]
    return tuple(load(server, [twice], PREFIX_ANSWER).first_token_millis)


def medians(rounds: list[Figures]) -> list[str]:
    return [f"{median(column):.1f}" for column in zip(*rounds, strict=True)]


def beside_peer(side: str, results: Results) -> list[str]:
    if side == PEER:
        return medians(results[PEER])
    pairs = list(zip(results[side], results[PEER], strict=True))
    return [
        f"{figure}: {spread([ours[i] / theirs[i] for ours, theirs in pairs])}"
        for i, figure in enumerate(medians(results[side]))
    ]


def gain(side: str, results: Results) -> list[str]:
    return [*medians(results[side]), spread([many / one for one, many in results[side]])]


def cut(side: str, results: Results) -> list[str]:
    return [*medians(results[side]), spread([fresh / repeated for fresh, repeated in results[side]])]


@dataclass(frozen=True)
class Part:
    shape: str
    with_peer: bool
    measure: Callable[[Server, random.Random, argparse.Namespace], Figures]
    cells: Callable[[str, Results], list[str]]
    columns: tuple[str, ...]
    caption: str


LENGTHS = "{clients} clients each stream {requests} answers of {answer} tokens to distinct prompts of {prompt}."
PARTS = {
    "load": Part(
        "135m",
        True,
        time_load,
        beside_peer,
        ("Tokens a second", "First token, p50 ms", "First token, p99 ms"),
        LENGTHS + " The rate is of generated tokens, over the whole time. Ratios are Pleat's to llama-server's.",
    ),
    "scaling": Part(
        "1b",
        False,
        time_scaling,
        gain,
        ("Tokens a second, one client", "All clients", "Ratio"),
        LENGTHS + " One client alone does the same. Both rates include the time for prompts.",
    ),
    "prefix": Part(
        "135m",
        True,
        time_prefix,
        cut,
        ("First token, fresh, ms", "Repeated, ms", "Ratio"),
        f"A prefix of {{prefix}} tokens is sent twice, with {AFTER_PREFIX} new tokens after it each time.",
    ),
}


def llama_server(tools: Path, model: Path, options: argparse.Namespace) -> list[str | Path]:
    """A slot for each client. Saving idle slots' prompts would only cost it time, since none comes again."""
    context = max(options.prompt + options.answer, options.prefix + AFTER_PREFIX + PREFIX_ANSWER) + 1
    flags = (
        f"--threads {options.threads} --parallel {options.clients} --ctx-size {options.clients * context}"
        " --flash-attn on --n-gpu-layers 0 --cache-ram 0 --no-webui --offline"
    )
    return [tools / PEER, "--model", model, *flags.split(), *options.llama_flags]


def compare(part: Part, tools: Path, model: Path, options: argparse.Namespace) -> Results:
    """The servers all stay up and take turns at the same prompts, so that drift cancels within a round."""
    commands = {PEER: llama_server(tools, model, options)} if part.with_peer else {}
    for backend in options.backend:
        flags = ["--backend", backend, "--threads", str(options.threads), *options.pleat_flags]
        commands[f"`{backend}`"] = [PLEAT, "serve", model, *flags]
    with ExitStack() as stack:
        servers = {side: stack.enter_context(serving(*command)) for side, command in commands.items()}
        results: Results = {side: [] for side in servers}
        for turn in range(1 - options.warm_up, options.rounds + 1):
            for side, server in servers.items():
                figures = part.measure(server, random.Random(f"round {turn}"), options)
                label = f"round {turn}" if turn > 0 else "warm-up"
                print(f"{model.name}, {label}, {side}: {', '.join(f'{f:.1f}' for f in figures)}", file=sys.stderr)
                if turn > 0:
                    results[side].append(figures)
    return results


def models_for(part: Part, tools: Path, options: argparse.Namespace) -> dict[str, Path]:
    if options.model:
        return {options.model.name: options.model}
    return {
        f"{shape} {kind}".upper(): model
        for shape in options.shapes or [part.shape]
        for kind, model in write_models(tools, options.models, shape, [options.type], words=True).items()
    }


def main() -> None:
    options = parse_options()
    tools = build(options.llama_cpp)
    features = checked_features(tools)
    plan = [(PARTS[name], models_for(PARTS[name], tools, options)) for name in options.parts]
    if options.prepare:
        return
    machine = json.loads(run(PLEAT, "doctor", "--json"))
    for part, models in plan:
        measured = {name: compare(part, tools, model, options) for name, model in models.items()}
        print(f"| Model | Server | {' | '.join(part.columns)} |\n|---|---|{'--:|' * len(part.columns)}")
        for name, results in measured.items():
            for side in results:
                print(f"| {name} | {side} | {' | '.join(part.cells(side, results))} |")
        print(f"\n{part.caption.format_map(vars(options))}\n", flush=True)
    print(
        f"Medians of {options.rounds} alternating rounds, with the range of their ratios, on {options.threads} threads"
        f" of {machine['cpu']}, which the clients share."
        f"\nPleat: {machine['java']}. llama.cpp: built with {', '.join(features)}; flash attention on."
        f"\nCommand: `{shlex.join(['bench/compare-llama-server', *sys.argv[1:]])}`"
    )
    if options.rounds < TRUSTED_PAIRS:
        print(f"\nFewer than {TRUSTED_PAIRS} rounds are too few to quote.")


if __name__ == "__main__":
    main()
