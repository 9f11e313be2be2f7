"""Overloads a server of its own with whole, streaming, slow, leaving and malformed requests. It needs Linux.

Every prompt holds a code word, after a beginning that all of them share. Each is first answered alone, and no two of those
answers are alike. Under load, every reply and every part of one must be exactly its own prompt's answer.
"""

import argparse
import http.client
import itertools
import json
import random
import re
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import PLEAT
from servers import STOP_SECONDS, Server, serving
from soak_clients import BODY_LIMIT, CHAT, CLIENT_TIMEOUT, SHARES, Case, Fault, Visit, stalled_reader

RULES = "You keep the code words of a harbour office, and you repeat each one exactly as it was given. " * 4
WORDS = [
    "walrus",
    "lantern",
    "pepper",
    "glacier",
    "violin",
    "meadow",
    "copper",
    "falcon",
    "orchid",
    "thunder",
    "marble",
    "saffron",
]
SHORT_TOKENS, LONG_TOKENS = 24, 160
ALLOWED_GROWTH = 0.05
FAULT = "FAULT"

Outcomes = Counter[tuple[str, str]]


@dataclass(frozen=True)
class Reading:
    megabytes: float
    handles: int
    threads: int

    @staticmethod
    def of(server: Server) -> "Reading":
        folder = Path("/proc", str(server.process.pid))
        status = dict(re.findall(r"(\w+):\s+(\d+)", (folder / "status").read_text()))
        return Reading(int(status["VmRSS"]) * 1024 / 1e6, len(list((folder / "fd").iterdir())), int(status["Threads"]))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/soak", description=__doc__)
    add = parser.add_argument
    add("--seconds", type=int, default=600, help="of load (default: %(default)s)")
    add("--overload", type=int, default=10, help="clients for each place in the server (default: %(default)s)")
    add("--max-batch", type=int, default=8, help="the server's (default: %(default)s)")
    add("--queue", type=int, default=8, help="the server's (default: %(default)s)")
    add("--model", default="HuggingFaceTB/SmolLM2-135M-Instruct", help="a chat model (default: %(default)s)")
    add("--quantize", default="8", metavar="BITS", help="default: %(default)s")
    add("--backend", default="auto", help="default: %(default)s")
    add("--seed", type=int, default=0, help="default: %(default)s")
    options = parser.parse_args()
    if options.seconds < 8 or options.overload < 1:
        parser.error("it takes at least 8 seconds and an overload of 1")
    return options


def answer_alone(server: Server, word: str, tokens: int) -> Case:
    messages = [
        {"role": "system", "content": RULES},
        {"role": "user", "content": f'Write one sentence that begins with the code word "{word}".'},
    ]
    request = {"messages": messages, "temperature": 0, "max_tokens": tokens, "ignore_eos": True}
    with closing(server.connect()) as connection:
        connection.request("POST", CHAT, json.dumps(request), server.headers())
        return Case(request, json.load(connection.getresponse())["choices"][0]["message"]["content"])


def require_distinct(cases: list[Case]) -> None:
    """Shows that the check would catch any one request's answer in the reply to any other."""
    for own, other in itertools.permutations(cases, 2):
        try:
            own.check(other.answer, whole=False)
        except Fault:
            continue
        sys.exit(f"Two prompts both get {other.answer!r}, so a mix-up would go unseen. Use another model.")


def client(server: Server, short: list[Case], long: list[Case], seed: str, stop: threading.Event) -> Outcomes:
    draws, outcomes = random.Random(seed), Outcomes()
    while not stop.wait(draws.uniform(0.5, 1.5)):
        (kind,) = draws.choices(list(SHARES), list(SHARES.values()))
        with closing(Visit(server, draws.choice(long if kind is stalled_reader else short), draws)) as visit:
            try:
                outcome = kind(visit)
            except (Fault, OSError, http.client.HTTPException, ValueError, LookupError) as fault:
                print(f"{kind.__name__}: {fault!r}", file=sys.stderr)
                outcome = FAULT
        outcomes[kind.__name__.replace("_", " "), outcome] += 1
    return outcomes


def overload(
    server: Server, short: list[Case], long: list[Case], clients: int, options: argparse.Namespace
) -> tuple[Outcomes, list[Reading]]:
    stop, readings = threading.Event(), []
    with ThreadPoolExecutor(clients) as pool:
        running = [pool.submit(client, server, short, long, f"{options.seed} {i}", stop) for i in range(clients)]
        try:
            start = time.monotonic()
            for second in range(1, options.seconds + 1):
                time.sleep(max(0, start + second - time.monotonic()))
                readings.append(Reading.of(server))
                if second % 30 == 0:
                    print(f"{second} s: {readings[-1]}", file=sys.stderr)
        finally:
            stop.set()
    return sum((each.result() for each in running), Outcomes()), readings


def report(outcomes: Outcomes, quarters: list[Reading]) -> None:
    print("| Client | Outcomes |\n|---|---|")
    for kind, ends in itertools.groupby(sorted(outcomes.items()), lambda item: item[0][0]):
        print(f"| {kind} | {'; '.join(f'{outcome}: {count:,}' for (_, outcome), count in ends)} |")
    print("\n| Quarter | Resident MB | File handles | Threads |\n|---|--:|--:|--:|")
    for number, each in enumerate(quarters, 1):
        print(f"| {number} | {each.megabytes:.1f} | {each.handles} | {each.threads} |")


def quarterly(readings: list[Reading]) -> list[Reading]:
    quarters = [readings[i * len(readings) // 4 : (i + 1) * len(readings) // 4] for i in range(4)]
    return [
        Reading(
            median(each.megabytes for each in quarter),
            round(median(each.handles for each in quarter)),
            round(median(each.threads for each in quarter)),
        )
        for quarter in quarters
    ]


def main() -> None:
    options = parse_options()
    clients = options.overload * (options.max_batch + options.queue)
    flags = (
        f"--quantize {options.quantize} --backend {options.backend} --max-batch {options.max_batch}"
        f" --queue {options.queue} --context 1024 --client-timeout {CLIENT_TIMEOUT} --max-body-mb {BODY_LIMIT / 1e6}"
    )
    with serving(PLEAT, "serve", options.model, *flags.split()) as server:
        short = [answer_alone(server, word, SHORT_TOKENS) for word in WORDS[2:]]
        long = [answer_alone(server, word, LONG_TOKENS) for word in WORDS[:2]]
        require_distinct(short + long)
        time.sleep(1)
        before, logged = Reading.of(server), len(server.log.read_text())
        outcomes, readings = overload(server, short, long, clients, options)
        time.sleep(CLIENT_TIMEOUT + 1)
        after, complaints = Reading.of(server), server.log.read_text()[logged:]
        held = re.findall(r"(?m)^pleat_(?:places_taken|answers_\w+) (\S+)", server.get("/metrics")[1])
        unchanged = answer_alone(server, WORDS[-1], SHORT_TOKENS) == short[-1]
        server.process.terminate()
        status = server.process.wait(STOP_SECONDS)

    quarters = quarterly(readings)
    ends = Counter(outcome for _, outcome in outcomes.elements())
    growth = quarters[3].megabytes / quarters[1].megabytes - 1
    report(outcomes, quarters)
    print(f"\nMedians, over {options.seconds} s of {clients} clients on {clients // options.overload} places.\n")
    verdicts = {
        f"{ends.total():,} requests, of which {ends[FAULT]} ended badly or held other text": ends[FAULT] == 0,
        f"{ends['answered']:,} were answered whole, and {ends['429']:,} got 429": min(ends["answered"], ends["429"])
        > 0,
        f"Memory changed by {growth:+.1%} from the second quarter to the last": growth <= ALLOWED_GROWTH,
        f"{before.handles} file handles were open before, and {after.handles} after": after.handles <= before.handles,
        f"Places and answers held afterwards: {', '.join(held)}": held == ["0.0"] * 3,
        "It answers afterwards as it did before": unchanged,
        f"It logged {len(complaints.splitlines())} lines under load": not complaints,
        f"SIGTERM ended it with status {status}": status == 0,
    }
    for verdict, passed in verdicts.items():
        print(f"- {'ok' if passed else 'FAILED'}: {verdict}.")
    print(complaints[:4000], end="", file=sys.stderr)
    sys.exit(0 if all(verdicts.values()) else 1)


if __name__ == "__main__":
    main()
