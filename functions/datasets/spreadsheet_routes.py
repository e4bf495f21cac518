"""Spreadsheets in and out, which Central has no routes for."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import limits
from everstate.families.datasets import editing, entities, errors, import_columns, import_plan, importing, names
from everstate.families.datasets.editing import Editor
from everstate.families.datasets.import_plan import Change
from everstate.families.datasets.importing import Counts
from everstate.families.datasets.roles import Right
from everstate.jsontext import Json
from everstate.spreadsheets import reading, writing
from everstate.web import Input, Reply, Request, Routes
from everstate.web.reply import as_download

from .dialect import DATASET, access_of, user_agent

_UNPACKED_BYTES = 40 * limits.MIB  # of a workbook: more could not be read within the time and memory of a request

Name = Annotated[str, Field(max_length=limits.NAME_CHARACTERS)]

routes = Routes()


class UploadQuery(Input):
    dryRun: Annotated[bool, Field(description="Check the file and count the changes, but write nothing")] = False
    key: Annotated[Name, Field(description="Update the entities that have the same value in this column")] = ""
    label: Annotated[Name, Field(description="The column to take the labels from, instead of `label`")] = ""
    sheet: Annotated[Name, Field(description="The sheet to read, if the workbook has several")] = ""
    encoding: Annotated[Name, Field(description="A text file's encoding, such as cp1252, if it is unclear")] = ""
    filename: Annotated[Name, Field(description="Shown in the history as the source of new entities")] = "upload"


class BatchRow(TypedDict):
    id: str
    new: bool
    fields: dict[str, str]


class ImportBatch(Input):
    rows: list[BatchRow]
    properties: Annotated[tuple[str, ...], Field(description="Made first, as is the dataset, unless they exist")] = ()
    key: Annotated[Name | None, Field(description="The field by which a new row is seen to be there already")] = None
    source: Name = "import"


class ExportQuery(Input):
    format: Literal["csv", "xlsx"] = "csv"


class ImportCounts(TypedDict):
    created: int
    updated: int
    unchanged: int


class ImportReport(ImportCounts):
    dryRun: bool
    newDataset: bool
    newProperties: list[str]
    columns: list[str]
    notes: list[str]


@routes.post(f"{DATASET}/import", accepts={"application/octet-stream": bytes, "text/csv": str})
def import_file(request: Request, project_id: int, name: str, query: UploadQuery) -> ImportReport:
    """Create and update entities from a CSV, TSV or xlsx file, all or none."""
    access, author, agent = access_of(request), request.author, user_agent(request)
    dataset = importing.find(access, project_id, name)
    options = reading.Options(query.key, query.label, query.sheet, query.encoding or request.charset)
    sheet = reading.read(request.body, options, _UNPACKED_BYTES)
    columns = import_columns.assign(sheet, options, dataset.property_names if dataset else [])
    plan = import_plan.make(sheet, columns, importing.target(request.store, project_id, name, dataset))

    def report(counts: Counts) -> dict[str, Json]:
        made = {"newDataset": dataset is None, "newProperties": columns.new_properties}
        return counts._replace(unchanged=counts.unchanged + plan.unchanged)._asdict() | made

    def apply(editor: Editor) -> dict[str, Json]:
        return report(importing.apply(request.store, editor, plan.changes, columns.key, query.filename))

    if query.dryRun:
        outcome = report(Counts.expected(plan.changes, 0))
    else:
        prepared = importing.prepare(access, author, project_id, name, columns.new_properties)
        outcome = editing.write(access, author, prepared, apply, agent).outcome
    return cast(ImportReport, {"dryRun": query.dryRun, **outcome, "columns": sheet.columns, "notes": plan.notes})


@routes.post(
    f"{DATASET}/import/batch",
    example={
        "properties": ["depth"],
        "rows": [
            {"id": "0b6f3c1e-7a52-4d19-9c44-5e2a8d7f1b30", "new": True, "fields": {"label": "North", "depth": "14"}}
        ],
    },
)
def import_batch(request: Request, project_id: int, name: str, body: ImportBatch) -> ImportCounts:
    """Apply one batch of `everstate import`, all or none. A repeat changes nothing."""
    access, author, agent, changes = access_of(request), request.author, user_agent(request), _changes(body.rows)
    dataset = importing.prepare(access, author, project_id, name, body.properties)

    def apply(editor: Editor) -> dict[str, int]:
        return importing.apply(request.store, editor, changes, body.key, body.source)._asdict()

    return cast(ImportCounts, editing.write(access, author, dataset, apply, agent).outcome)


@routes.get(
    f"{DATASET}/export", returns={kind.media_type.partition(";")[0]: bytes for kind in writing.FORMATS.values()}
)
def export_file(request: Request, project_id: int, name: str, query: ExportQuery) -> Reply:
    """Download the live entities, oldest first, as a file that imports back unchanged."""
    dataset, kind = access_of(request).dataset(project_id, name, Right.READ), writing.FORMATS[query.format]
    found = ((entity.id, entity.fields) for entity in entities.of(request.store, dataset, newest_first=False))
    content = kind.write(_bounded(importing.as_rows(dataset.property_names, found)), name)
    return Reply(content, kind.media_type, headers=as_download(f"{name}.{query.format}"))


def _bounded(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    size = 0
    for row in rows:
        size += len(",".join(row).encode())
        limits.check_answer(size, "Use `everstate export`.")
        yield row


def _changes(rows: list[BatchRow]) -> list[Change]:
    ids = {row["id"] for row in rows}
    if len(ids) < len(rows) or any(names.bare_uuid(each) != each for each in ids):
        raise errors.wrong_type("id", "a UUID in lower case, and another in each row")
    return [Change(**row) for row in rows]
