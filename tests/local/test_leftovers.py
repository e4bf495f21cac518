"""What a stop, a signal or a failure must not leave on the disk, and a lock that must not outlast a deadline."""

import fcntl
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import httpx
import pytest

from everstate import deadline
from everstate.blobs.folder import FolderBlobs
from everstate.local.folder import replace_file
from everstate.operations.backup import backup
from everstate.problem import Cause, Problem
from tests.operations.stores import create
from tests.support.app import App
from tests.support.server import Server, eventually

SECRET = "Nobody may find this title"

# The command line, which sends itself a signal as soon as it reports the step that is named first.
SIGNALLED = """
import os, sys
from everstate.cli import main, operations
step, number = sys.argv.pop(1), int(sys.argv.pop(1))
def progress(label, things):
    for thing in things:
        if label.startswith(step):
            os.kill(os.getpid(), number)
        yield thing
operations._progress = progress
main.main()
"""


@pytest.fixture
def embedded(tmp_path):
    with App(tmp_path / "data", dynamodb=None) as app:
        yield app


def holders(folder):
    """Read by another process: closing the file here would drop this one's locks on it."""
    return subprocess.run(["grep", "-rl", SECRET, folder], capture_output=True, text=True).stdout.split()


def test_erased_content_leaves_the_files_at_a_clean_stop_and_soon_while_serving(tmp_path):
    def stored_and_erased():
        item = client.post("/api/v1/items", json={"title": SECRET}).json()
        assert holders(server.data)
        client.delete(f"/api/v1/items/{item['id']}").raise_for_status()

    with Server(tmp_path / "data", "--workers", "1", dynamodb=None) as server:
        client = server.client()
        stored_and_erased()
        eventually(lambda: not holders(server.data))
        stored_and_erased()
        head, got = httpx.head(f"{server.url}/health"), httpx.get(f"{server.url}/health")
        assert (head.status_code, head.headers["content-length"]) == (200, str(len(got.content)))
    assert holders(tmp_path / "data") == []


@pytest.mark.parametrize(
    ("command", "step", "number"),
    [
        ("backup", "Writing rows", signal.SIGTERM),
        pytest.param("restore", "Restoring rows", signal.SIGHUP, marks=pytest.mark.ci),
        pytest.param("verify", "", signal.SIGQUIT, marks=pytest.mark.ci),
        pytest.param("rebuild", "", signal.SIGUSR1, marks=pytest.mark.ci),
    ],
)
def test_a_signal_leaves_no_copy_of_the_store(embedded, tmp_path, command, step, number):
    create(embedded.store(), "one", content={"title": SECRET})
    backup(embedded.runtime.store, tmp_path / "earlier")
    (scratch := tmp_path / "scratch").mkdir()
    arguments = {"backup": [scratch / "out"], "restore": [tmp_path / "earlier"]}.get(command, [])
    data = tmp_path / "new" if command == "restore" else embedded.folder.path
    line = [sys.executable, "-c", SIGNALLED, step, str(number.value), command, *arguments, "--data", data]
    ended = subprocess.run(line, env=os.environ | {"TMPDIR": str(scratch)}, cwd=tmp_path, timeout=120)
    assert list(scratch.iterdir()) == []
    assert ended.returncode == 128 + number


def test_a_write_that_fails_removes_its_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(Problem):
        FolderBlobs(tmp_path, b"").put("versions/one", b"content")
    with pytest.raises(OSError):
        replace_file(tmp_path / "settings", b"content")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


@contextmanager
def by_a_suspended_command(folder):
    with folder.sqlite.with_suffix(".lock").open("rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def by_another_program(folder):
    with closing(sqlite3.connect(folder.sqlite, isolation_level=None)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


@pytest.mark.parametrize("locked", [by_a_suspended_command, by_another_program])
def test_a_write_to_a_locked_store_ends_at_its_deadline_and_writes_nothing(embedded, locked):
    with locked(embedded.folder), deadline.within(0.2):
        response = embedded.client().post("/api/v1/items", json={"title": "Late"})
        with pytest.raises(Problem) as refusal:
            create(embedded.store(), "one")
    assert (response.status_code, refusal.value.cause) == (503, Cause.OUT_OF_TIME)
    embedded.client().post("/api/v1/items", json={"title": "In time"}).raise_for_status()
    assert [item["title"] for item in embedded.client().get("/api/v1/items").json()["data"]] == ["In time"]
