"""The data folder: where everything of a local everstate lives, and what it remembers about itself."""

import os
import secrets
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import msgspec
from msgspec import Struct

from everstate import drafts
from everstate.problem import Cause, Problem
from everstate.store import format as storage_format

DEFAULT_TABLE = "everstate"
SETTINGS = "everstate.json"

_DEFAULT_URL = "http://127.0.0.1:8000"


class Remembered(Struct, omit_defaults=True):
    format: int
    dynamodb_endpoint: str | None = None
    table: str = DEFAULT_TABLE


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.sqlite = self.path / "table.sqlite"
        self.blobs = self.path / "blobs"
        self.events = self.path / "events.jsonl"
        self.invocations = self.path / "invocations"
        self.stream_position = self.path / "stream.json"
        self.mail = self.path / "mail.txt"
        self._url = self.path / "url.txt"
        self._front_end = self.path / "front-end.txt"
        self._settings = self.path / SETTINGS
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            settings = _read_or_make(self._settings, msgspec.json.encode(Remembered(storage_format.FORMAT)))
            self.remembered = msgspec.json.decode(settings, type=Remembered)
        except OSError as error:
            raise Problem(Cause.INVALID, f"Cannot use {path} as the data folder: {error.strerror}.") from None
        except msgspec.DecodeError as error:
            raise Problem(Cause.INVALID, f"{self._settings} is damaged: {error}.") from None
        storage_format.check(self.remembered.format)

    @cached_property
    def signing_key(self) -> bytes:
        return _read_or_make(self.path / "signing.key", secrets.token_hex(32).encode())

    @property
    def url(self) -> str:
        """Where the last `everstate serve` answered."""
        return self._url.read_text(encoding="utf-8") if self._url.exists() else _DEFAULT_URL

    @property
    def front_end(self) -> str:
        """Where mailed links lead. The last `everstate serve` left it here, for the commands that mail."""
        return self._front_end.read_text(encoding="utf-8") if self._front_end.exists() else self.url

    def use_url(self, url: str) -> None:
        replace_file(self._url, url.encode())

    def use_front_end(self, url: str) -> None:
        replace_file(self._front_end, url.rstrip("/").encode())

    def use_dynamodb(self, endpoint: str, table: str | None = None) -> None:
        if self.sqlite.exists():
            message = f"{self.path} holds an embedded store: use another --data folder, and move data with a backup."
            raise Problem(Cause.WRONG_STATE, message)
        self.remembered = Remembered(self.remembered.format, endpoint, table or self.remembered.table)
        replace_file(self._settings, msgspec.json.encode(self.remembered))


def replace_file(path: Path, data: bytes) -> None:
    """Readers see the old content or the new, never a part."""
    with drafts.draft(path.parent) as file:
        file.write(data)
        drafts.finished(file).replace(path)


def _read_or_make(path: Path, data: bytes) -> bytes:
    """Of several processes that start at once, one makes the file and all read the same."""
    if not path.exists():
        with drafts.draft(path.parent) as file, suppress(FileExistsError):
            file.write(data)
            os.link(drafts.finished(file), path)
    return path.read_bytes()
