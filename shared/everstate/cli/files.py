"""The files that a command is told to read or write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from everstate.cli.remote import Failure


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A failure or a full disk leaves the earlier file, not half of this one."""
    with file_errors("write", path):
        path = path.resolve()
        draft = path.with_name(f".everstate-{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                if path.exists():
                    draft.chmod(path.stat().st_mode)
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def file_errors(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"Cannot {verb} {click.format_filename(path)}: {error.strerror}.") from None
