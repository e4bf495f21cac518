"""An `everstate serve` of the benchmark's own, with its default settings."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from bench.client import Failed
from everstate.identity import DEFAULT_TENANT, Principal
from everstate.local.folder import DataFolder
from everstate.local.tokens import LocalIssuer
from everstate.table.sqlite import SqliteTable

_PATIENCE_SECONDS = 120


class Server:
    def __init__(self, url: str, folder: DataFolder, grpc_address: str = "") -> None:
        self.url = url
        self.grpc_address = grpc_address
        self._folder = folder

    @cached_property
    def _table(self) -> SqliteTable:
        return SqliteTable(self._folder.sqlite)

    def token(self, *, admin: bool) -> str:
        return LocalIssuer(self._folder.signing_key).issue(Principal(DEFAULT_TENANT, "bench", admin))

    def settle(self) -> float:
        """Waits until the projector and the indexer have caught up, and returns how long that took."""
        started = time.perf_counter()
        _wait_until(lambda: not self._table.read_log(1), "the projector to catch up")
        _wait_until(lambda: not any(self._folder.invocations.glob("*.json")), "the indexer to catch up")
        return time.perf_counter() - started


@contextmanager
def serving(scratch: Path, *flags: str, data: Path | None = None) -> Iterator[Server]:
    data = data or scratch / "served"
    log = scratch / f"{data.name}.log"
    command = [sys.executable, "-m", "everstate", "serve", "--quiet", "--port", "0", "--data", str(data), *flags]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            _wait_until(lambda: "curl " in log.read_text() or process.poll() is not None, "everstate to start")
            if not (url := re.search(r"http://127\.0\.0\.1:\d+", log.read_text())):
                raise Failed(f"everstate did not start: {log.read_text()}")
            grpc = re.search(r"gRPC: +(\S+)", log.read_text())
            yield Server(url[0], DataFolder(data), grpc[1] if grpc else "")
        finally:
            process.terminate()


def _wait_until(condition: Callable[[], bool], what: str) -> None:
    patience = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > patience:
            raise Failed(f"Gave up waiting for {what}.")
        time.sleep(0.005)
