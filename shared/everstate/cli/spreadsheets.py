"""`import`. It reads and checks the file here, and sends the server only the changes."""

import sys
from pathlib import Path
from typing import Any, cast

import click

from everstate import limits
from everstate.cli.batches import Batches
from everstate.cli.files import file_errors
from everstate.cli.remote import Remote, connected
from everstate.cli.remote_dataset import RemoteDataset
from everstate.cli.tables import say
from everstate.families.datasets import import_columns, import_review, importing
from everstate.families.datasets.import_columns import Columns
from everstate.families.datasets.import_plan import Target
from everstate.families.datasets.import_review import Preview, Review
from everstate.families.datasets.importing import Counts
from everstate.problem import Problem
from everstate.spreadsheets import reading
from everstate.spreadsheets.faults import listed, quoted
from everstate.spreadsheets.reading import LABEL


@click.command("import")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--project", type=click.IntRange(1), required=True, metavar="ID", help="From `everstate project list`.")
@click.option("--dataset", required=True, metavar="NAME", help="The dataset, which is made if it is missing.")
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
        say(f"The file leaves out {len(plan.deletions):,} of the entities, to be deleted.")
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
        say(f"To undo it: {undo}")


def _planned(
    remote: Remote, file: Path, project: int, dataset: str, options: reading.Options, dry_run: bool
) -> tuple[RemoteDataset, Columns, Review]:
    with file_errors("read", file), file.open("rb") as stream:
        sheet = reading.read(stream.read(reading.MOST_BYTES + 1), options)
    say(f"Read {len(sheet.rows):,} rows.")
    there = RemoteDataset(remote, project, dataset)
    importing.check_new_name(dataset, there.siblings)
    columns = import_columns.assign(sheet, options, list(there.properties))
    target = Target(project, dataset, there.entities(), there.deleted_ids)
    try:
        return there, columns, import_review.review(sheet, options, columns, target)
    except Problem as refusal:
        for note in refusal.details.get("notes", ()):
            say(note)
        if dry_run and "sample" in refusal.details:
            _show(cast(Preview, refusal.details))
        raise


def _describe(there: RemoteDataset, columns: Columns, plan: Review) -> None:
    for note in (*plan.notes, *(f"{doubt['message']} Accepted." for doubt in plan.doubts)):
        say(note)
    if not there.exists:
        say(f"New dataset: {quoted(there.name)}.")
    if columns.new_properties:
        say(f"New properties: {listed(columns.new_properties)}.")


def _show(preview: Preview) -> None:
    for each in preview["sample"]:
        place = f" (row {each['row']})" if each["row"] else ""
        say(f"Would {each['change'].removesuffix('d')} {quoted(each['label'])}{place}")
        for field in each["fields"]:
            if field["path"] != LABEL or each["change"] == "updated":
                values = (quoted(value) for value in (field["old"], field["new"]) if value is not None)
                say(f"  {field['path']}: {' -> '.join(values)}")
    if key := preview["suggestedKey"]:
        say(f"These rows seem to exist already. To update them, add --key {quoted(key)}.")
