"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, BinaryIO


@contextmanager
def draft(folder: Path, prefix: str = ".draft-") -> Iterator[IO[bytes]]:
    """A file that only its owner may read. Unless it has been moved into place by the end, it is removed."""
    file = NamedTemporaryFile(dir=folder, prefix=prefix, delete=False)  # noqa: SIM115
    try:
        with file:
            yield file
    finally:
        Path(file.name).unlink(missing_ok=True)


def finished(file: IO[bytes]) -> Path:
    """Its path, once all that was written is on the disk."""
    file.flush()
    os.fsync(file.fileno())
    return Path(file.name)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """For a user's own file, which gets the usual permissions. A failure or a full disk leaves the earlier one."""
    part = path.with_name(f".everstate-{os.getpid()}.part")
    try:
        with part.open("wb") as file:
            yield file
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
