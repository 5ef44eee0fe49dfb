"""Starts a server, checks its replies and runs wrk against it."""

import json
import os
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wire import CONNECTIONS, send

HERE = Path(__file__).parent
RUNS = 3


@dataclass(frozen=True)
class Workload:
    requests: Sequence[bytes]
    # Given a request's position and its reply.
    is_right: Callable[[int, Any], bool]


@dataclass(frozen=True)
class Figures:
    rate: float
    p50_ms: float
    p99_ms: float
    peak_mib: float


@dataclass(frozen=True)
class Server:
    port: int
    pid: int
    start_ms: float

    def memory_mib(self, field: str) -> float:
        """Of the server and the processes that it started."""
        children = [pid for task in Path(f"/proc/{self.pid}/task").glob("*/children") for pid in read(task).split()]
        lines = [line for pid in [self.pid, *children] for line in read(Path(f"/proc/{pid}/status")).splitlines()]
        return sum(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def read(path: Path) -> str:
    """Empty for a thread or process that has just ended."""
    with suppress(FileNotFoundError, ProcessLookupError):
        return path.read_text()
    return ""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        return bool(connection.recv(1))
    return False


@contextmanager
def serving(command: Sequence[str | Path], port: int, env: Mapping[str, str] | None = None) -> Iterator[Server]:
    with tempfile.TemporaryFile() as log:
        started = time.monotonic()
        process = subprocess.Popen(command, env={**os.environ, **(env or {})}, stdout=log, stderr=log)
        try:
            while not answers(port):
                if process.poll() is not None or time.monotonic() > started + 60:
                    log.seek(0)
                    raise SystemExit(f"{command[0]} did not start:\n{log.read().decode()}")
                time.sleep(0.002)
            yield Server(port, process.pid, (time.monotonic() - started) * 1000)
        finally:
            process.terminate()
            process.wait()


@contextmanager
def wrk_command(server: Server, requests: Sequence[bytes], seconds: int) -> Iterator[list[str]]:
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"\0".join(requests))
        file.flush()
        options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "10s", "-s", str(HERE / "replay.lua")]
        yield ["wrk", *options, f"http://127.0.0.1:{server.port}", "--", file.name]


def measure(server: Server, work: Workload, seconds: int) -> Figures:
    """Checking the first replies also warms the server up."""
    for index, reply in enumerate(send(server.port, work.requests[:2000])):
        if not work.is_right(index, reply):
            raise SystemExit(f"{work.requests[index].splitlines()[0]!r} got a wrong reply: {reply}")
    with wrk_command(server, work.requests, seconds) as command:
        runs = [json.loads(subprocess.check_output(command).splitlines()[-1]) for _ in range(RUNS)]
    if any(run["refused"] or run["broken"] for run in runs):
        raise SystemExit(f"{work.requests[0].splitlines()[0]!r} failed under load: {runs}")
    return Figures(
        rate=statistics.median(run["requests"] / run["micros"] * 1e6 for run in runs),
        p50_ms=statistics.median(run["p50"] for run in runs) / 1000,
        p99_ms=statistics.median(run["p99"] for run in runs) / 1000,
        peak_mib=server.memory_mib("VmHWM"),
    )
