"""The file beside an embedded table: its writers' lock, and the two times that they must agree on."""

import fcntl
import os
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from everstate import deadline

_LAYOUT = struct.Struct("<qq")


class Times(NamedTuple):
    latest: int  # given to a write or to a reader
    closed: int  # no write may be dated at or before it


class LockFile:
    """SQLite's own lock makes waiters poll with sleeps. This one wakes them at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = os.fdopen(self._open(), "rb")

    def close(self) -> None:
        self._file.close()

    def times(self) -> Times:
        return Times(*_LAYOUT.unpack(os.pread(self._file.fileno(), _LAYOUT.size, 0).ljust(_LAYOUT.size, b"\0")))

    def record(self, times: Times) -> None:
        """Only while it is held. It need not be durable: nothing is in flight after a power cut."""
        os.pwrite(self._file.fileno(), _LAYOUT.pack(*times), 0)

    @contextmanager
    def held(self) -> Iterator[None]:
        descriptor = self._open()
        try:
            _acquire(descriptor)
            yield
        finally:
            os.close(descriptor)

    def _open(self) -> int:
        return os.open(self._path, os.O_CREAT | os.O_RDWR, 0o600)


def _acquire(descriptor: int) -> None:
    """flock has no timeout, so a thread does the waiting. If it gets the lock too late, its own close frees it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        acquired = threading.Event()
        threading.Thread(target=_wait, args=(os.dup(descriptor), acquired), daemon=True).start()
        while not acquired.wait(min(deadline.remaining(), threading.TIMEOUT_MAX)):
            deadline.check()


def _wait(duplicate: int, acquired: threading.Event) -> None:
    try:
        fcntl.flock(duplicate, fcntl.LOCK_EX)
    finally:
        os.close(duplicate)
    acquired.set()
