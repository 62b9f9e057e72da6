"""Processes on loopback, and what they cost."""

import contextlib
import json
import os
import pathlib
import re
import socket
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass

BINARY = os.environ["SUBSTATIOND"]
REPOSITORY = pathlib.Path(__file__).resolve().parent.parent
PATIENCE_SECONDS = 300
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = {True: "met", False: "MISSED", None: ""}[met]
    print(f"  {what:<56}{figure:<34}{target:<26}{verdict}".rstrip(), flush=True)


@contextlib.contextmanager
def folder() -> Iterator[pathlib.Path]:
    """Under `target`, because the usual place for temporary files may be in memory."""
    with tempfile.TemporaryDirectory(dir=REPOSITORY / "target") as name:
        yield pathlib.Path(name)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def fetch(port: int, route: str) -> bytes:
    with _DIRECT.open(f"http://127.0.0.1:{port}{route}", timeout=PATIENCE_SECONDS) as response:
        return response.read()


def get(port: int, route: str) -> str:
    return fetch(port, route).decode()


def wait_for(what: str, attempt: Callable[[], object], interval: float = 0.01) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            if attempt():
                return
        time.sleep(interval)
    raise TimeoutError(f"gave up waiting for {what}")


def values(scrape: str, metric: str) -> list[float]:
    """The values of a metric's series. A timestamp after the value is passed over."""
    lines = (line for line in scrape.splitlines() if line.startswith(metric + "{"))
    return [float(line.rpartition("} ")[2].split()[0]) for line in lines]


@dataclass
class Running:
    pid: int
    port: int

    def cpu_seconds(self) -> float:
        """Of all its threads, also those that have ended."""
        return time.clock_gettime((~self.pid << 3) | 2)

    def peak_mib(self) -> float:
        status = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def wait_until_idle(self) -> None:
        def idle() -> bool:
            before = self.cpu_seconds()
            time.sleep(1)
            return self.cpu_seconds() - before < 0.02

        wait_for("a process to go idle", idle)


@contextlib.contextmanager
def running(command: list[str], home: pathlib.Path, port: int = 0) -> Iterator[Running]:
    with open(home / f"{pathlib.Path(command[0]).name}.log", "wb") as log:
        process = subprocess.Popen(command, cwd=home, stdout=log, stderr=log)
        try:
            yield Running(process.pid, port)
        finally:
            process.terminate()
            process.wait()


@contextlib.contextmanager
def broker(home: pathlib.Path) -> Iterator[int]:
    port = free_port()
    settings = f"listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\nset_tcp_nodelay true\n"
    (home / "mosquitto.conf").write_text(settings)
    with running(["mosquitto", "-c", "mosquitto.conf"], home):
        wait_for("the broker", lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
        yield port


@contextlib.contextmanager
def daemon(home: pathlib.Path, assets: str, broker_port: int, points: list[tuple[str, str, str | None]]) -> Iterator[Running]:
    """substationd on a site with these points, each a signal, a topic and a field."""
    port = free_port()
    listed = "".join(f'{{ signal = "{signal}", topic = "{topic}"{field and f", field = {field!r}" or ""} }},\n' for signal, topic, field in points)
    source = f'[[mqtt]]\nname = "bench"\nurl = "mqtt://127.0.0.1:{broker_port}"\npoints = [\n{listed}]\n'
    (home / "site.toml").write_text(f'{assets}\n[server]\nlisten = "127.0.0.1:{port}"\n{source}')
    with running([BINARY, "run", "site.toml"], home, port) as process:
        wait_for("substationd", lambda: get(port, "/readyz"))
        yield process


def example_assets(without: tuple[str, ...] = ()) -> str:
    """The example site's tables of assets, without those of some kinds."""
    tables = re.split(r"(?m)^(?=\[)", (REPOSITORY / "config/neka.toml").read_text().partition("# ---- The gateway")[0])
    return "".join(table for table in tables if table.lstrip("[").partition(".")[0] not in without)


class Publisher:
    """Just enough of MQTT 3.1.1 to send prepared messages faster than any consumer takes them."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        self.socket.recv(4)
        self.count = 0

    def packet(self, topic: str, fields: dict[str, float] | str, qos: int = 0) -> bytes:
        self.count += 1
        identifier = (self.count % 65535 + 1).to_bytes(2, "big") if qos else b""
        body = len(topic).to_bytes(2, "big") + topic.encode() + identifier
        body += (fields if isinstance(fields, str) else json.dumps(fields, separators=(",", ":"))).encode()
        length = bytes([len(body)] if len(body) < 128 else [len(body) % 128 + 128, len(body) // 128])
        return bytes([0x30 + 2 * qos]) + length + body

    def send(self, packets: list[bytes]) -> None:
        self.socket.sendall(b"".join(packets))
        with contextlib.suppress(BlockingIOError):
            self.socket.recv(1 << 20, socket.MSG_DONTWAIT)  # the broker's acknowledgements

    def send_evenly(self, packets: list[bytes], per_second: float, at_once: int = 1) -> None:
        start = time.monotonic()
        for first in range(0, len(packets), at_once):
            time.sleep(max(0.0, start + first / per_second - time.monotonic()))
            self.send(packets[first : first + at_once])


@dataclass
class Finished:
    output: str
    cpu_seconds: float
    wall_seconds: float
    peak_mib: float


def finish(command: list[object], runs: int = 1) -> Finished:
    """Runs a command to its end, and returns the median of the runs, by their time."""

    def once(memory: str) -> Finished:
        start = time.monotonic()
        # GNU time reports the command's own memory; a direct child would inherit this program's.
        process = subprocess.Popen(["time", "-o", memory, "-f", "%M", *map(str, command)], stdout=subprocess.PIPE, text=True)
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - start
        assert status == 0, f"{command} failed"
        return Finished(output, usage.ru_utime + usage.ru_stime, wall, int(pathlib.Path(memory).read_text()) / 1024)

    with tempfile.NamedTemporaryFile() as memory:
        return sorted((once(memory.name) for _ in range(runs)), key=lambda run: run.wall_seconds)[runs // 2]
