"""Starts a server on loopback for as long as a with block lasts."""

import http.client
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HOST = "127.0.0.1"
START_SECONDS = 900  # the launcher may have to build first
STOP_SECONDS = 60


@dataclass(frozen=True)
class Server:
    port: int
    key: str
    process: subprocess.Popen[bytes]
    log: Path

    def connect(self, timeout: float = 600) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(HOST, self.port, timeout=timeout)

    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.key}", "Content-Type": "application/json"}

    def get(self, path: str) -> tuple[int, str]:
        connection = self.connect()
        try:
            connection.request("GET", path, headers=self.headers())
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def is_ready(self) -> bool:
        try:
            return self.get("/health")[0] == 200
        except OSError:
            return False


@contextmanager
def serving(*command: str | Path) -> Iterator[Server]:
    """Adds a host, a free port and a key to the command, by flags that both servers take."""
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    key = secrets.token_hex(16)
    with tempfile.NamedTemporaryFile() as log:
        flags = ["--host", HOST, "--port", str(port), "--api-key", key]
        process = subprocess.Popen([*command, *flags], stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            server = Server(port, key, process, Path(log.name))
            deadline = time.monotonic() + START_SECONDS
            while not server.is_ready():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"{server.log.read_text()[-4000:]}\nDid not start: {' '.join(map(str, command))}")
                time.sleep(0.1)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                raise
