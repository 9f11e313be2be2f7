"""Streaming clients that time a server. They share its cores, so they parse only a stream's first and last chunks."""

import http.client
import json
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

from servers import Server

Prompt = list[int]


@dataclass(frozen=True)
class Load:
    tokens_per_second: float
    first_token_millis: list[float]

    def percentile(self, share: float) -> float:
        """By nearest rank, so the 99th of 100 or fewer is the slowest."""
        return sorted(self.first_token_millis)[math.ceil(share * len(self.first_token_millis)) - 1]


def stream(server: Server, connection: http.client.HTTPConnection, prompt: Prompt, tokens: int) -> float:
    """Reads a greedy answer of exactly so many tokens, and returns the milliseconds to its first text."""
    request = {"prompt": prompt, "max_tokens": tokens, "temperature": 0, "ignore_eos": True}
    body = json.dumps(request | {"stream": True, "stream_options": {"include_usage": True}}).encode()
    start = time.perf_counter()
    connection.request("POST", "/v1/completions", body, server.headers())
    response = connection.getresponse()
    if response.status != 200:
        raise RuntimeError(f"The server answered {response.status}: {response.read()!r}")
    first, last = None, b"{}"
    for line in response:
        if line.startswith(b"data: {"):
            last = line.removeprefix(b"data: ")
            if first is None and any(c["text"] or c.get("token_ids") for c in json.loads(last).get("choices", [])):
                first = time.perf_counter()
    usage = json.loads(last).get("usage") or {}
    if first is None or (usage.get("prompt_tokens"), usage.get("completion_tokens")) != (len(prompt), tokens):
        raise RuntimeError(f"Asked for {tokens} tokens after {len(prompt)}, and the stream ended with {last!r}")
    return 1000 * (first - start)


def load(server: Server, prompts: list[list[Prompt]], tokens: int) -> Load:
    """Starts a client for each list of prompts, all at once. Each sends its next when it has the last answer."""
    together = threading.Barrier(len(prompts))

    def client(own: list[Prompt]) -> list[float]:
        together.wait()
        waits = []
        for prompt in own:
            with closing(server.connect()) as connection:
                waits.append(stream(server, connection, prompt, tokens))
        return waits

    start = time.perf_counter()
    with ThreadPoolExecutor(len(prompts)) as pool:
        waits = [wait for each in pool.map(client, prompts) for wait in each]
    return Load(len(waits) * tokens / (time.perf_counter() - start), waits)
