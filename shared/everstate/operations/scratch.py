"""Throwaway tables on disk, in which a store of any size can be sorted and cross-checked in little memory."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp

from msgspec.structs import astuple

from everstate.store import keys
from everstate.table import Key, Row
from everstate.table.sqlite import SqliteTable


class Scratch(SqliteTable):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._connection = self._session().connection
        self._connection.executescript("PRAGMA synchronous = OFF; PRAGMA secure_delete = OFF; DROP INDEX by_group")
        self._connection.create_function("kind", 1, lambda pk: keys.kind((pk, "")), deterministic=True)
        self._connection.create_function("crc", 1, lambda text: zlib.crc32(text.encode()), deterministic=True)

    def load(self, rows: Iterable[Row]) -> None:
        with self._writing() as connection:
            connection.executemany("INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, rows))

    def drop(self, unwanted: Iterable[Key]) -> None:
        self.discard(list(unwanted))

    def rows(self, *kinds: str) -> Iterator[Row]:
        """Those of the given kinds, or all, in key order."""
        where = f"WHERE kind(pk) IN ({', '.join('?' * len(kinds))})" if kinds else ""
        with self._reading() as connection:
            yield from (Row(*row) for row in connection.execute(f"SELECT * FROM rows {where} ORDER BY pk, sk", kinds))

    def scattered(self) -> Iterator[Row]:
        """All, with the rows of each partition, and of each of the index's, spread evenly from first to last."""
        with self._reading() as connection:
            yield from (Row(*row) for row in connection.execute("SELECT * FROM rows ORDER BY crc(pk || sk)"))

    def count(self) -> int:
        with self._reading() as connection:
            return int(connection.execute("SELECT count(*) FROM rows").fetchone()[0])

    def close(self) -> None:
        self._connection.close()
        super().close()


@contextmanager
def workspace() -> Iterator[Path]:
    folder = Path(mkdtemp(prefix="everstate-"))
    try:
        yield folder
    finally:
        try:
            rmtree(folder)
        finally:
            rmtree(folder, ignore_errors=True)  # a signal may have cut the first short


@contextmanager
def scratch(rows: Iterable[Row] = ()) -> Iterator[Scratch]:
    with workspace() as folder, closing(Scratch(folder / "scratch.sqlite")) as table:
        table.load(rows)
        yield table
