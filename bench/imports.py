"""`everstate import` of 100,000 rows, against a server of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

from bench.client import SocketClient, expect
from bench.report import Report
from bench.server import serving
from everstate import limits
from everstate.spreadsheets.writing import FORMATS

ROWS = 100_000

_CASES = [("csv", "new"), ("csv", "unchanged"), ("xlsx", "new"), ("geojson", "new")]


def run(scratch: Path) -> None:
    title = f"An import of {ROWS:,} rows of five columns, with a key. CPU and memory are the command's own."
    report = Report(title, "File", "Time", "Until projected", "CPU", "Peak")
    _write_files(scratch)
    with serving(scratch) as server:
        token = server.token(admin=True)
        project = SocketClient(server.url, token).call("POST", "/v1/projects", {"name": "Bench"})["id"]
        environment = os.environ | {"EVERSTATE_URL": server.url, "EVERSTATE_TOKEN": token}
        for suffix, rows in _CASES:
            command = [sys.executable, "-m", "everstate", "import", str(scratch / f"wells.{suffix}"), "--key=code"]
            command += [f"--project={project}", f"--dataset={suffix}"]
            started = time.perf_counter()
            with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
                summary = child.stdout.read().decode() if child.stdout else ""
                usage = os.wait4(child.pid, 0)[2]
            seconds = [time.perf_counter() - started]
            expect(f"{summary!r} counts every row", f"{ROWS} {'created' if rows == 'new' else rows}" in summary, True)
            server.settle()
            seconds += [time.perf_counter() - started, usage.ru_utime + usage.ru_stime]
            peak = usage.ru_maxrss // (limits.MIB if sys.platform == "darwin" else 1024)
            report.row(f"{suffix}, every row {rows}", *(f"{each:.1f} s" for each in seconds), f"{peak} MB")


def _write_files(scratch: Path) -> None:
    """In a process of their own, because a child inherits its parent's peak."""
    subprocess.run([sys.executable, "-m", __name__, str(scratch)], check=True)


if __name__ == "__main__":
    table = [["__id", "label", "code", "village", "depth", "geometry"]]
    table += [
        ["", f"Well {n}", f"{n:07}", f"Ségou {n % 97}", f"{n % 50}", f"-{n % 13}.{n} 36.8 0 0"] for n in range(ROWS)
    ]
    for name, kind in FORMATS.items():
        Path(sys.argv[1], f"wells.{name}").write_bytes(kind.write(table, "wells"))
