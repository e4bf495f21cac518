"""`export`: any collection as a file, as it is, as it was, or with every version."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO, TypeAlias

import click

from everstate import jsontext, limits
from everstate.cli import naming
from everstate.cli.files import replacing
from everstate.cli.naming import MOMENT
from everstate.cli.remote import Failure, Remote, connected
from everstate.cli.remote_dataset import RemoteDataset
from everstate.cli.tables import say
from everstate.jsontext import Json
from everstate.spreadsheets import columns, writing
from everstate.spreadsheets.columns import TEXT, Column, as_text
from everstate.spreadsheets.faults import listed, quoted
from everstate.spreadsheets.sheet import ID, LABEL

# What is known about an entity, and its own fields.
Record: TypeAlias = tuple[dict[str, Json], Mapping[str, Json]]

_SUFFIXES = [*writing.FORMATS, "jsonl", "parquet"]
_OF_A_VERSION = {"version": "BIGINT", "valid_from": "TIMESTAMP", "valid_to": "TIMESTAMP"}
_OF_A_VERSION |= dict.fromkeys(("actor", "note", "transaction_id"), TEXT)


@click.command("export")
@click.argument("collection", required=False)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="A .csv, .xlsx, .geojson, .jsonl or .parquet.",
)
@click.option("--project", type=click.IntRange(1), metavar="ID", help="With --dataset, instead of COLLECTION.")
@click.option("--dataset", metavar="NAME", help="With --project, instead of COLLECTION.")
@click.option("--at", type=MOMENT, help="As it was then: 2026-12-01, '2h ago', or a commit.")
@click.option("--filter", metavar="CONDITION", help="In OData's syntax: \"region eq 'N' and total gt 10\".")
@click.option("--search", metavar="WORDS", help="Words that an entity must hold.")
@click.option("--history", is_flag=True, help="Every version, with the times between which it held.")
@connected
def export_command(
    remote: Remote,
    collection: str | None,
    output: Path,
    project: int | None,
    dataset: str | None,
    history: bool,
    **query: str | None,
) -> None:
    """Write a collection's entities to a file. A dataset's file imports back unchanged."""
    if (suffix := output.suffix[1:].lower()) not in _SUFFIXES:
        endings = ", ".join(f".{each}" for each in _SUFFIXES)
        raise click.BadParameter(f"expected a name that ends in {endings}", param_hint="--output")
    if (project is None) != (dataset is None) or (collection is None) == (dataset is None):
        raise click.UsageError("Name a collection, or give --project and --dataset.")
    with replacing(output) as file:
        found = naming.find_collection(remote, collection) if collection else {}
        project, name = found.get("project_id", project), found.get("name", dataset or "")
        there = _existing(remote, project, name) if project else None
        facts = {ID: TEXT} | ({"__state": TEXT} if found.get("family") == "models" else {})
        facts |= {f"__{fact}": kind for fact, kind in _OF_A_VERSION.items() if history}
        known = [LABEL, *there.properties] if there else []
        if there and not (history or any(query.values())):
            records: Iterable[Record] = (({ID: key}, fields) for key, fields in reversed(there.entities().items()))
        else:
            path = (found or naming.find_collection(remote, f"{project}/{name}"))["path"]
            rows = _versions(remote, path, query) if history else _entities(remote, path, query)
            records = (_record(row, facts, known) for row in rows)
        total = (
            _write_lines(file, records)
            if suffix == "jsonl"
            else _write_table(file, suffix, name, facts, known, records)
        )
    click.echo(f"{total} exported")


def _existing(remote: Remote, project: int, name: str) -> RemoteDataset:
    there = RemoteDataset(remote, project, name)
    if not there.exists:
        raise Failure(f"Project {project} has no dataset {quoted(name)}. It has {listed(there.siblings) or 'none'}.")
    return there


def _rows(remote: Remote, path: str, query: Mapping[str, str | None]) -> Iterator[Json]:
    fetched = 0
    for page in naming.pages(remote, path, {**query, "limit": str(limits.PAGE_SIZE)}):
        fetched += len(page["data"])
        say(f"Fetched {fetched:,}.")
        yield from page["data"]


def _entities(remote: Remote, path: str, query: Mapping[str, str | None]) -> Iterator[Json]:
    return _rows(remote, f"{path}/entities", {**query, "order": "__system/createdAt"})


def _versions(remote: Remote, path: str, query: Mapping[str, str | None]) -> Iterator[Json]:
    """A filter chooses entities, and each comes with its whole history."""
    chosen = {row["id"] for row in _entities(remote, path, query)} if query["filter"] or query["search"] else None
    return (
        row for row in _rows(remote, f"{path}/versions", {"at": query["at"]}) if chosen is None or row["id"] in chosen
    )


def _record(row: Json, facts: Iterable[str], properties: list[str]) -> Record:
    """`properties` are a dataset's, and other families have none."""
    content = row["content"]
    fields = dict.fromkeys(properties, "") | {LABEL: content[LABEL]} | content["data"] if properties else content
    return {fact: row[fact.removeprefix("__")] for fact in facts}, fields


def _write_lines(file: BinaryIO, records: Iterable[Record]) -> int:
    total = 0
    for facts, fields in records:
        file.write(jsontext.encode(_merged(facts, fields.items())) + b"\n")
        total += 1
    return total


def _write_table(
    file: BinaryIO, suffix: str, title: str, facts: dict[str, str], known: list[str], records: Iterable[Record]
) -> int:
    """Only the last record settles the columns, so they wait in a temporary file and not in memory."""
    found = defaultdict(Column, {name: Column() for name in (*facts, *known)})
    total = 0
    with tempfile.TemporaryFile() as spool:
        for about, fields in records:
            row = _merged(about, columns.leaves(fields))
            for name, value in row.items():
                found[name].admit(value)
            spool.write(jsontext.encode(row) + b"\n")
            total += 1
        spool.seek(0)
        rows = ([row.get(name) for name in found] for row in (jsontext.loads(line.decode()) for line in spool))
        if suffix == "parquet":
            from everstate.spreadsheets import parquet

            file.write(parquet.write({name: facts.get(name) or each.sql_type for name, each in found.items()}, rows))
        else:
            file.write(
                writing.FORMATS[suffix].write(chain([list(found)], ([*map(as_text, row)] for row in rows)), title)
            )
    return total


def _merged(facts: dict[str, Json], fields: Iterable[tuple[str, Json]]) -> dict[str, Json]:
    """A field whose name is taken gets a number, and loses nothing."""
    row = dict(facts)
    for name, value in fields:
        row[next(each for n in count(2) if (each := f"{name}_{n}") not in row) if name in row else name] = value
    return row
