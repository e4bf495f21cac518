"""An `everstate serve` of the benchmark's own, with its default settings."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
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

    def token(self, *, admin: bool) -> str:
        return LocalIssuer(self._folder.signing_key).issue(Principal(DEFAULT_TENANT, "bench", admin))

    def settle(self) -> None:
        """Waits for the projector, so that its backlog does not slow whoever is measured next."""
        with closing(SqliteTable(self._folder.sqlite)) as table:
            _wait_until(lambda: not table.read_log(1), "the projector to catch up")


@contextmanager
def serving(scratch: Path, *flags: str) -> Iterator[Server]:
    data, log = scratch / "served", scratch / "served.log"
    command = [sys.executable, "-m", "everstate", "serve", "--port", "0", "--data", str(data), *flags]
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
        time.sleep(0.02)
