"""The files that a command is told to read or write."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from everstate import drafts
from everstate.cli.remote import Failure


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Follows a link, and keeps the earlier file's permissions."""
    with file_errors("write", path), drafts.replacing(path.resolve()) as file:
        if path.exists():
            Path(file.name).chmod(path.stat().st_mode)
        yield file


@contextmanager
def file_errors(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"Cannot {verb} {click.format_filename(path)}: {error.strerror}.") from None
