"""Writes, merges and fetches the index's Parquet files. Each is written once and never changed."""

import uuid
from collections.abc import Collection as Container
from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec

from everstate import limits
from everstate.query.index import database, pointer
from everstate.query.index.database import File
from everstate.query.index.pointer import Segment
from everstate.query.index.rows import FOREVER, Row
from everstate.store import Collection, TenantStore

FILES = "read_parquet($files, union_by_name = true)"
# A version that is there twice ends where its twin begins, which is to say at once.
UNTIL = f"coalesce(lead(since) OVER (PARTITION BY id ORDER BY number), {FOREVER})"

_PARQUET = "(FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE 30720, USE_TMP_FILE false)"


class Damaged(Exception):
    """A segment is missing, or is not what was written."""


class Segments:
    def __init__(self, store: TenantStore, collection: Collection) -> None:
        self._store = store
        self._folder = pointer.folder(store, collection)

    def fetch(self, segment: Segment) -> File:
        data = self._store.blobs.get(self._folder + segment.name)
        if data is None or database.checksum(data) != segment.checksum:
            raise Damaged
        return File(data)

    def write(self, files: Sequence[File], fold: int, without: Container[str] = ()) -> Segment:
        """One segment of all the files' rows, each version once, and none of the records in `without`."""
        merged, paths = File(), [file.path for file in files]
        with database.connect() as connection:
            connection.execute(
                f"""CREATE TEMP TABLE kept AS SELECT id, number, fold, {UNTIL} AS until FROM (
                    SELECT id, number, min(fold) AS fold, min(since) AS since FROM {FILES}
                    WHERE id NOT IN (SELECT unnest($without::VARCHAR[])) GROUP BY id, number)""",
                {"files": paths, "without": list(without)},
            )
            ((count,),) = connection.execute(
                f"""COPY (SELECT old.* EXCLUDE (until), kept.until FROM {FILES} AS old
                    JOIN kept USING (id, number, fold)) TO $merged {_PARQUET}""",
                {"files": paths, "merged": merged.path},
            ).fetchall()
        data = merged.read()
        segment = Segment(f"{uuid.uuid4().hex}.parquet", database.checksum(data), len(data), count, fold)
        self._store.blobs.put(self._folder + segment.name, data)
        return segment

    def versions(self, held: Sequence[Segment]) -> Iterator[tuple[str, int]]:
        """The id and number of each row."""
        for file in map(self.fetch, held):
            with database.connect() as connection:
                connection.execute(f"SELECT id, number FROM {FILES}", {"files": [file.path]})
                while some := connection.fetchmany(10_000):
                    yield from some

    def names(self) -> set[str]:
        return {name.removeprefix(self._folder) for name in self._store.blobs.names(self._folder)}

    def delete(self, names: Iterable[str]) -> None:
        for name in names:
            self._store.blobs.delete(self._folder + name)


def draft(rows: Iterable[Row], columns: Mapping[str, str]) -> File:
    """The rows as a file for `write`. `columns` is looked at only once they have all been made."""
    lines = [msgspec.json.encode(row) + b"\n" for row in rows]
    longest = max([limits.MIB, *map(len, lines)])  # each of DuckDB's threads sets aside a multiple of it
    text, drafted = File(b"".join(lines)), File()
    lines.clear()
    with database.connect() as connection:
        connection.execute(
            f"""COPY (SELECT *, {FOREVER} AS until FROM read_json($text, format = 'newline_delimited',
                columns = $columns, maximum_object_size = {longest})) TO $drafted {_PARQUET}""",
            {"text": text.path, "columns": dict(columns), "drafted": drafted.path},
        )
    return drafted
