import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import jwt

from everstate import drafts
from everstate.blobs import LINK_SECONDS, TEMPORARY, TEMPORARY_DAYS
from everstate.problem import Cause, Problem

LINK_PATH = "/_blobs/"

_AUDIENCE = "everstate:blob"


class FolderBlobs:
    """Links lead to `LINK_PATH` on the local server, which answers them with `follow`."""

    def __init__(self, root: Path, signing_key: bytes) -> None:
        self._root = root
        self._signing_key = signing_key

    def put(self, name: str, data: bytes) -> None:
        path = self._root / name
        with _failing_as_store():
            path.parent.mkdir(parents=True, exist_ok=True)
            (self._root / TEMPORARY).mkdir(exist_ok=True)
            with drafts.draft(self._root / TEMPORARY) as file:
                file.write(data)
                drafts.finished(file).replace(path)
            for folder in path.relative_to(self._root.parent).parents:
                _sync(self._root.parent / folder)

    def get(self, name: str) -> bytes | None:
        with _failing_as_store():
            try:
                return (self._root / name).read_bytes()
            except FileNotFoundError:
                return None

    def delete(self, name: str) -> None:
        with _failing_as_store():
            (self._root / name).unlink(missing_ok=True)

    def names(self, prefix: str) -> Iterator[str]:
        below = (self._root / prefix.rpartition("/")[0]).rglob("*")
        files = (path.relative_to(self._root).as_posix() for path in below if path.is_file())
        return (name for name in files if name.startswith(prefix))

    def link(self, name: str, content_type: str, disposition: str | None = None) -> str:
        headers = {"content-type": content_type} | ({"content-disposition": disposition} if disposition else {})
        claims = {"aud": _AUDIENCE, "exp": int(time.time()) + LINK_SECONDS, "name": name, "headers": headers}
        return LINK_PATH + jwt.encode(claims, self._signing_key, "HS256")

    def follow(self, path: str) -> tuple[bytes, dict[str, str]] | None:
        """The bytes and headers behind a link, unless it is forged or has expired."""
        try:
            claims = jwt.decode(path.removeprefix(LINK_PATH), self._signing_key, ["HS256"], audience=_AUDIENCE)
        except jwt.PyJWTError:
            return None
        data = self.get(claims["name"])
        return None if data is None else (data, claims["headers"])

    def drop_expired(self) -> None:
        """What the bucket's lifecycle rule does by itself."""
        for name in list(self.names(f"{TEMPORARY}/")):
            with suppress(FileNotFoundError):  # a draft that `put` has just moved into place
                if (self._root / name).stat().st_mtime < time.time() - TEMPORARY_DAYS * 86400:
                    self.delete(name)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _failing_as_store() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Problem(Cause.STORE_FAILED, "The blob store failed.") from error
