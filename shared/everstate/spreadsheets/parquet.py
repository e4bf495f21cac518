"""Parquet files, through DuckDB, which reads and writes only the one file in a folder of its own."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb

from everstate import jsontext
from everstate.jsontext import Json
from everstate.spreadsheets import archive, grid, records
from everstate.spreadsheets.columns import TEXT, as_text
from everstate.spreadsheets.faults import unreadable
from everstate.spreadsheets.grid import Grid

_FETCHED_ROWS = 256
_SIZE = "SELECT coalesce(sum(total_uncompressed_size), 0), coalesce(sum(num_values), 0) FROM parquet_metadata(?)"


def read(data: bytes, most_bytes: int) -> Grid:
    with _workspace() as (database, folder):
        (path := folder / "table.parquet").write_bytes(data)
        try:
            [(unpacked, cells)] = database.execute(_SIZE, [str(path)]).fetchall()
            archive.check_unpacked(unpacked, archive.most_unpacked(len(data), most_bytes))
            grid.check_size(0, cells)
            database.execute("SELECT CAST(COLUMNS(*) AS VARCHAR) FROM read_parquet(?)", [str(path)])
            return records.table(_records(database, most_bytes))
        except (duckdb.Error, UnicodeError):
            raise unreadable("The file is damaged, or is no Parquet file. Save it again, or as CSV.") from None


def write(columns: Mapping[str, str], rows: Iterable[Iterable[Json]]) -> bytes:
    """`columns` gives each name its SQL type. Values travel as text, under names that mean nothing to SQL."""
    with _workspace() as (database, folder):
        source, target, longest = folder / "rows.jsonl", folder / "table.parquet", 0
        with source.open("wb") as file:
            for row in rows:
                line = jsontext.encode({f"c{n}": as_text(value) for n, value in enumerate(row) if value is not None})
                longest = max(longest, file.write(line + b"\n"))
        types = {f"c{index}": TEXT for index in range(len(columns))}
        casts = zip(types, columns.values(), _identifiers(columns), strict=True)
        names = ", ".join(f"CAST({source} AS {kind}) AS {name}" for source, kind, name in casts)
        query = f"SELECT {names} FROM read_json(?, format='newline_delimited', columns=?, maximum_object_size=?)"
        database.sql(query, params=[str(source), types, longest + 2**20]).to_parquet(str(target), compression="zstd")
        return target.read_bytes()


def _identifiers(names: Iterable[str]) -> Iterator[str]:
    """SQL has no empty name, and tells none apart by letter case."""
    taken = {""}
    for name in names:
        free = name.replace("\0", "_")
        while free.lower() in taken:
            free += "_"
        taken.add(free.lower())
        yield '"' + free.replace('"', '""') + '"'


def _records(result: duckdb.DuckDBPyConnection, most_bytes: int) -> Iterator[dict[str, str | None]]:
    """One value of a dictionary can stand in a million rows, so the declared sizes are not enough."""
    names, characters = [column[0] for column in result.description], 0
    while rows := result.fetchmany(_FETCHED_ROWS):
        characters += sum(len(value) for row in rows for value in row if value)
        archive.check_unpacked(characters, most_bytes)
        yield from (dict(zip(names, row, strict=True)) for row in rows)


@contextmanager
def _workspace() -> Iterator[tuple[duckdb.DuckDBPyConnection, Path]]:
    settings: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "threads": 1,
    }
    with (
        tempfile.TemporaryDirectory(prefix="everstate-") as folder,
        duckdb.connect(config=settings | {"temp_directory": folder}) as database,
    ):
        database.execute("SET allowed_directories = ?", [[folder]])
        database.execute("SET enable_external_access = false")
        yield database, Path(folder)
