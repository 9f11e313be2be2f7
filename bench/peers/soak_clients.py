"""The soak's clients. Each makes one request and names how it ended, or raises if that was not clean."""

import http.client
import json
import random
import re
import socket
import struct
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from servers import HOST, Server

CHAT = "/v1/chat/completions"
CLIENT_TIMEOUT = 3
BODY_LIMIT = 200_000
PATIENCE = 180
STALL_SECONDS = 25
TAG = re.compile(r"tag_[0-9a-f]{16}")


class Fault(Exception):
    pass


@dataclass(frozen=True)
class Case:
    """A request, and the answer that it got while it had the server to itself."""

    request: dict[str, Any]
    answer: str

    def check(self, text: str, whole: bool) -> None:
        if text != (self.answer if whole else self.answer[: len(text)]):
            raise Fault(f"Got {text!r}, where alone the answer was {self.answer!r}")


class Visit:
    """One connection. Its tag appears in no other request."""

    def __init__(self, server: Server, case: Case, draws: random.Random) -> None:
        self.server, self.case, self.draws = server, case, draws
        self.tag = f"tag_{draws.getrandbits(64):016x}"
        self.socket = socket.socket()
        # A small buffer, so that not reading soon holds the server up.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self.socket.settimeout(PATIENCE)
        self.response = http.client.HTTPResponse(self.socket)

    def close(self) -> None:
        self.response.close()
        self.socket.close()

    def body(self, **more: Any) -> bytes:
        return json.dumps(self.case.request | {"user": self.tag} | more).encode()

    def send(self, body: bytes, framing: str = "", key: str = "") -> None:
        head = f"POST {CHAT} HTTP/1.1\r\nHost: {HOST}\r\nAuthorization: Bearer {key or self.server.key}\r\n"
        self.socket.connect((HOST, self.server.port))
        self.socket.sendall(f"{head}{framing or f'Content-Length: {len(body)}'}\r\n\r\n".encode() + body)

    def admitted(self) -> bool:
        self.response.begin()
        return self.response.status == 200

    def refusal(self, *allowed: int) -> str:
        self.response.begin()
        status, text = self.response.status, self.response.read().decode()
        if status not in (429, *allowed) or set(json.loads(text)["error"]) != {"message", "type", "param", "code"}:
            raise Fault(f"Got {status}: {text[:300]}")
        if status == 429 and not self.response.getheader("Retry-After", "").isdigit():
            raise Fault("A 429 had no Retry-After")
        if set(TAG.findall(text)) - {self.tag}:
            raise Fault(f"A refusal quotes another request: {text[:300]}")
        return str(status)

    def pieces(self) -> Iterator[bool]:
        """Checks each chunk of a stream, and says whether it is the end."""
        text, ids = "", set()
        while (line := self.response.readline()).endswith(b"\n"):
            if line == b"data: [DONE]\n":
                self.case.check(text, whole=True)
                yield True
            elif line != b"\n":
                chunk = json.loads(line.removeprefix(b"data: "))
                ids.add(chunk["id"])
                text += chunk["choices"][0]["delta"].get("content") or ""
                self.case.check(text, whole=False)
                if len(ids) > 1:
                    raise Fault(f"One stream had chunks of {ids}")
                yield False


def whole(visit: Visit) -> str:
    visit.send(visit.body())
    if not visit.admitted():
        return visit.refusal()
    visit.case.check(json.load(visit.response)["choices"][0]["message"]["content"], whole=True)
    return "answered"


def streaming(visit: Visit, pause: float = 0) -> str:
    visit.send(visit.body(stream=True))
    if not visit.admitted():
        return visit.refusal()
    for ended in visit.pieces():
        if ended:
            return "answered"
        time.sleep(pause)
    raise Fault("A stream was cut off")


def slow_reader(visit: Visit) -> str:
    return streaming(visit, pause=0.3)


def stalled_reader(visit: Visit) -> str:
    """Asks for more than the sockets hold, and leaves it unread for longer than the server waits."""
    visit.send(visit.body(stream=True, logprobs=True, top_logprobs=20))
    if not visit.admitted():
        return visit.refusal()
    time.sleep(STALL_SECONDS)
    try:
        return "answered" if any(visit.pieces()) else "dropped"
    except (http.client.IncompleteRead, ConnectionResetError):
        return "dropped"


def leaving(visit: Visit) -> str:
    """Leaves before the reply or in the middle of it, with a close or a reset."""
    streams = visit.draws.random() < 0.7
    visit.send(visit.body(stream=streams))
    visit.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", visit.draws.randrange(2), 0))
    if not streams:
        time.sleep(visit.draws.random())
        return "left early"
    if not visit.admitted():
        return visit.refusal()
    for _ in zip(range(visit.draws.randint(1, 8)), visit.pieces(), strict=False):
        pass
    return "left midway"


def malformed(visit: Visit) -> str:
    good = visit.body()
    bodies = [
        good[: visit.draws.randrange(len(good))],
        good + b"}",
        good.replace(b"tag", b"\xff\xfe"),
        visit.draws.randbytes(500),
        b'{"messages":' + b"[" * 50_000,
        visit.body(messages=visit.tag),
        visit.body(max_tokens=-1),
        visit.body(messages=[{"role": "user", "content": f"{visit.tag} " * 600}]),
        visit.body(**{visit.tag: True}),
    ]
    visit.send(visit.draws.choice(bodies))
    return visit.refusal(400)


def oversized(visit: Visit) -> str:
    visit.send(visit.body(user=" " * BODY_LIMIT))
    return visit.refusal(413)


def broken_upload(visit: Visit) -> str:
    """Sends bad chunks, or half a body before it hangs up or falls silent."""
    body, manner = visit.body(), visit.draws.choice(["chunks", "hang up", "silence"])
    visit.send(body[:50], "Transfer-Encoding: chunked" if manner == "chunks" else f"Content-Length: {len(body)}")
    if manner == "hang up":
        visit.socket.shutdown(socket.SHUT_WR)
    return visit.refusal(408 if manner == "silence" else 400)


def wrong_key(visit: Visit) -> str:
    visit.send(visit.body(), key=visit.tag)
    return visit.refusal(401)


SHARES: dict[Callable[[Visit], str], int] = {
    whole: 22,
    streaming: 26,
    slow_reader: 10,
    stalled_reader: 3,
    leaving: 15,
    malformed: 16,
    oversized: 2,
    broken_upload: 4,
    wrong_key: 2,
}
