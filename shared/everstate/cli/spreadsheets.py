"""`import` and `export`. Both work over HTTP, a page or a batch at a time, so no dataset is too large for Lambda."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

import click
import httpx

from everstate import limits
from everstate.cli.batches import Batches
from everstate.cli.remote import Failure, Remote, connected
from everstate.families.datasets import import_columns, import_review, importing, names
from everstate.families.datasets.import_columns import Columns
from everstate.families.datasets.import_plan import Fields, Target
from everstate.families.datasets.import_review import Preview, Review
from everstate.families.datasets.importing import Counts
from everstate.problem import Problem
from everstate.spreadsheets import reading, writing
from everstate.spreadsheets.faults import listed, quoted
from everstate.spreadsheets.reading import ID, LABEL

_PAGE_ROWS = 10_000

_project = click.option("--project", type=click.IntRange(1), required=True, metavar="ID", help="The project's number.")
_dataset = click.option("--dataset", required=True, metavar="NAME")


class _Dataset:
    """A dataset on the server, which may not exist yet."""

    def __init__(self, remote: Remote, project_id: int, name: str) -> None:
        names.check_dataset(name)
        self.remote, self.project_id, self.name = remote, project_id, name
        self.path = f"/v1/projects/{project_id}/datasets/{quote(name, safe='')}"
        self.siblings = _dataset_names(remote, project_id)
        self.exists = name in self.siblings
        described = remote.get(self.path)["properties"] if self.exists else []
        self.properties: dict[str, str] = {each["name"]: each["odataName"] for each in described}

    def entities(self) -> dict[str, Fields]:
        """Newest first."""
        found: dict[str, Fields] = {}
        spelling = {LABEL: LABEL, **self.properties}
        query = {"$top": str(_PAGE_ROWS)} if self.exists else None
        while query:
            page = self.remote.get(f"{self.path}.svc/Entities", query)
            for row in page["value"]:
                found[row[ID]] = {name: row.get(odata_name, "") for name, odata_name in spelling.items()}
            query = dict(httpx.URL(page.get("@odata.nextLink", "")).params)
            _say(f"Fetched {len(found):,} entities.")
        return found

    def deleted_ids(self) -> set[str]:
        deleted = self.remote.get(f"{self.path}/entities", {"deleted": "true"}) if self.exists else []
        return {entity["uuid"] for entity in deleted}


@click.command("import")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@_project
@_dataset
@click.option("--key", metavar="COLUMN", help="Update the entities that have the same value in this column.")
@click.option("--label", metavar="COLUMN", help="Take the labels from this column instead of 'label'.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, if the workbook has several.")
@click.option("--encoding", metavar="NAME", help="A text file's encoding, such as cp1252, if it is unclear.")
@click.option("--accept", metavar="CHECK", multiple=True, help="Import in spite of this check's doubts, or of 'all'.")
@click.option("--skip", metavar="CHECK", multiple=True, help="Leave out the rows that this check doubts.")
@click.option("--delete-missing", is_flag=True, help="With --key, delete the entities that the file leaves out.")
@click.option("-y", "--yes", is_flag=True, help="Delete without asking. Only a terminal is asked.")
@click.option("--dry-run", is_flag=True, help="Check the file and show a sample of the changes, but write nothing.")
@connected
def import_command(
    remote: Remote, file: Path, project: int, dataset: str, dry_run: bool, yes: bool, **how: Any
) -> None:
    """Create and update a dataset's entities from a spreadsheet or a GeoJSON file."""
    options = reading.Options(**how)
    import_review.check_options(options)
    there, columns, plan = _planned(remote, file, project, dataset, options, dry_run)
    _describe(there, columns, plan)
    if options.delete_missing:
        _say(f"The file leaves out {len(plan.deletions):,} of the entities, to be deleted.")
    batches = Batches(
        remote, there.path, f"{project}/{dataset}", columns, click.format_filename(file.name)[: limits.NAME_CHARACTERS]
    )
    if dry_run:
        _show(plan.preview)
        counts, deleted = Counts.expected(plan.changes, plan.unchanged), len(plan.deletions)
    else:
        if plan.deletions and not yes and sys.stdin.isatty():
            click.confirm("Go ahead?", abort=True, err=True)
        counts, deleted = batches.send(plan, even_none=not there.exists)
    summary = f"{counts.created} created, {counts.updated} updated, {counts.unchanged} unchanged"
    summary += f", {deleted} deleted" if options.delete_missing else ""
    click.echo(f"Dry run, nothing written: {summary}" if dry_run else summary)
    if undo := batches.undo_command():
        _say(f"To undo it: {undo}")


@click.command("export")
@_project
@_dataset
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), required=True, help="A .csv or .xlsx.")
@connected
def export_command(remote: Remote, project: int, dataset: str, output: Path) -> None:
    """Write a dataset's entities to a file that imports back unchanged."""
    if (kind := writing.FORMATS.get(output.suffix[1:].lower())) is None:
        raise click.BadParameter("expected a name that ends in .csv, .xlsx or .geojson", param_hint="--output")
    there = _Dataset(remote, project, dataset)
    if not there.exists:
        raise Failure(f"Project {project} has no dataset {quoted(dataset)}. It has {listed(there.siblings) or 'none'}.")
    entities = there.entities()
    content = kind.write(importing.as_rows(list(there.properties), reversed(entities.items())), dataset)
    with _file_errors("write", output):
        _replace(output.resolve(), content)
    click.echo(f"{len(entities)} exported")


def _dataset_names(remote: Remote, project_id: int) -> list[str]:
    """The first request of either command, and so the one that meets a wrong address."""
    try:
        return [each["name"] for each in remote.get(f"/v1/projects/{project_id}/datasets")]
    except (KeyError, TypeError):
        raise Failure("The server does not answer as everstate does. Check --url.") from None
    except Failure as failure:
        if failure.status == httpx.codes.NOT_FOUND:
            raise Failure(f"Project {project_id} was not found (404). Check --project and --url.") from None
        raise


def _planned(
    remote: Remote, file: Path, project: int, dataset: str, options: reading.Options, dry_run: bool
) -> tuple[_Dataset, Columns, Review]:
    with _file_errors("read", file), file.open("rb") as stream:
        sheet = reading.read(stream.read(reading.MOST_BYTES + 1), options)
    _say(f"Read {len(sheet.rows):,} rows.")
    there = _Dataset(remote, project, dataset)
    importing.check_new_name(dataset, there.siblings)
    columns = import_columns.assign(sheet, options, list(there.properties))
    target = Target(project, dataset, there.entities(), there.deleted_ids)
    try:
        return there, columns, import_review.review(sheet, options, columns, target)
    except Problem as refusal:
        for note in refusal.details.get("notes", ()):
            _say(note)
        if dry_run and "sample" in refusal.details:
            _show(cast(Preview, refusal.details))
        raise


def _describe(there: _Dataset, columns: Columns, plan: Review) -> None:
    for note in (*plan.notes, *(f"{doubt['message']} Accepted." for doubt in plan.doubts)):
        _say(note)
    if not there.exists:
        _say(f"New dataset: {quoted(there.name)}.")
    if columns.new_properties:
        _say(f"New properties: {listed(columns.new_properties)}.")


def _show(preview: Preview) -> None:
    for each in preview["sample"]:
        place = f" (row {each['row']})" if each["row"] else ""
        _say(f"Would {each['change'].removesuffix('d')} {quoted(each['label'])}{place}")
        for field in each["fields"]:
            if field["path"] != LABEL or each["change"] == "updated":
                values = (quoted(value) for value in (field["old"], field["new"]) if value is not None)
                _say(f"  {field['path']}: {' -> '.join(values)}")
    if key := preview["suggestedKey"]:
        _say(f"These rows seem to exist already. To update them, add --key {quoted(key)}.")


def _replace(path: Path, content: bytes) -> None:
    """A full disk leaves the earlier export, not half of this one."""
    draft = path.with_name(f".everstate-{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _file_errors(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"Cannot {verb} {click.format_filename(path)}: {error.strerror}.") from None


def _say(progress: str) -> None:
    click.echo(progress, err=True)
