"""Spreadsheets in and out, which Central has no routes for."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, NotRequired, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import limits
from everstate.families.datasets import editing, entities, errors, import_columns, import_review, importing, names
from everstate.families.datasets.editing import Editor
from everstate.families.datasets.import_plan import Change
from everstate.families.datasets.import_review import Preview
from everstate.families.datasets.importing import Counts
from everstate.families.datasets.roles import Right
from everstate.jsontext import Json
from everstate.spreadsheets import reading, writing
from everstate.spreadsheets.faults import unreadable
from everstate.spreadsheets.findings import Doubt
from everstate.store import Written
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
    accept: Annotated[list[Name], Field(default_factory=list, description="Checks whose doubts to override, or `all`")]
    skip: Annotated[list[Name], Field(default_factory=list, description="Checks whose doubtful rows to leave out")]
    deleteMissing: Annotated[bool, Field(description="With `key`: delete the entities that the file omits")] = False


class BatchRow(TypedDict):
    id: str
    new: bool
    fields: dict[str, str]


class ImportBatch(Input):
    rows: list[BatchRow]
    properties: Annotated[tuple[str, ...], Field(description="Made first, as is the dataset, unless they exist")] = ()
    key: Annotated[Name | None, Field(description="The field by which a new row is seen to be there already")] = None
    source: Name = "import"
    delete: Annotated[tuple[Name, ...] | None, Field(description="The ids of entities to delete")] = None


class ExportQuery(Input):
    format: Literal["csv", "xlsx", "geojson"] = "csv"


class ImportCounts(TypedDict):
    created: int
    updated: int
    unchanged: int


class BatchReport(ImportCounts):
    """The last two only if `delete` was sent, even empty: the first release's command takes no other field."""

    deleted: NotRequired[int]
    transactionId: NotRequired[str | None]


class ImportReport(ImportCounts, Preview):
    deleted: int
    transactionId: str | None
    dryRun: bool
    newDataset: bool
    newProperties: list[str]
    columns: list[str]
    notes: list[str]
    doubts: list[Doubt]


@routes.post(f"{DATASET}/import", accepts={"application/octet-stream": bytes, "text/csv": str})
def import_file(request: Request, project_id: int, name: str, query: UploadQuery) -> ImportReport:
    """Create, update and delete entities from a spreadsheet or a GeoJSON file, all or none."""
    access, author, agent = access_of(request), request.author, user_agent(request)
    access.project(project_id, Right.WRITE)
    if not query.dryRun and (first := request.store.replay(author)):
        return _report(first)
    dataset, options = importing.find(access, project_id, name), _options(request, query)
    sheet = reading.read(_file(request), options, _UNPACKED_BYTES)
    columns = import_columns.assign(sheet, options, dataset.property_names if dataset else [])
    plan = import_review.review(sheet, options, columns, importing.target(request.store, project_id, name, dataset))
    told = {"newDataset": dataset is None, "newProperties": columns.new_properties, "columns": sheet.columns}
    told |= {"notes": plan.notes, "doubts": plan.doubts}

    def outcome(counts: Counts, deleted: int) -> dict[str, Json]:
        return counts._replace(unchanged=counts.unchanged + plan.unchanged)._asdict() | {"deleted": deleted} | told

    def apply(editor: Editor) -> dict[str, Json]:
        counts = importing.apply(request.store, editor, plan.changes, columns.key, query.filename)
        return outcome(counts, importing.delete(editor, plan.deletions))

    if query.dryRun:
        expected = outcome(Counts.expected(plan.changes, 0), len(plan.deletions))
        return cast(ImportReport, {"dryRun": True, **expected, "transactionId": None, **plan.preview})
    prepared = importing.prepare(access, author, project_id, name, columns.new_properties)
    return _report(editing.write(access, author, prepared, apply, agent))


@routes.post(
    f"{DATASET}/import/batch",
    example={
        "properties": ["depth"],
        "rows": [
            {"id": "0b6f3c1e-7a52-4d19-9c44-5e2a8d7f1b30", "new": True, "fields": {"label": "North", "depth": "14"}}
        ],
    },
)
def import_batch(request: Request, project_id: int, name: str, body: ImportBatch) -> BatchReport:
    """Apply one batch of `everstate import`, all or none. A repeat changes nothing."""
    access, author, agent, changes = access_of(request), request.author, user_agent(request), _changes(body)

    def apply(editor: Editor) -> dict[str, int]:
        counts = importing.apply(request.store, editor, changes, body.key, body.source)._asdict()
        return counts if body.delete is None else counts | {"deleted": importing.delete(editor, body.delete)}

    access.project(project_id, Right.WRITE)
    if not (written := request.store.replay(author)):
        dataset = importing.prepare(access, author, project_id, name, body.properties)
        written = editing.write(access, author, dataset, apply, agent)
    return cast(BatchReport, written.outcome | ({} if body.delete is None else _transaction(written)))


@routes.get(
    f"{DATASET}/export", returns={kind.media_type.partition(";")[0]: bytes for kind in writing.FORMATS.values()}
)
def export_file(request: Request, project_id: int, name: str, query: ExportQuery) -> Reply:
    """Download the live entities, oldest first, as a file that imports back unchanged."""
    dataset, kind = access_of(request).dataset(project_id, name, Right.READ), writing.FORMATS[query.format]
    found = ((entity.id, entity.fields) for entity in entities.of(request.store, dataset, newest_first=False))
    content = kind.write(_bounded(importing.as_rows(dataset.property_names, found)), name)
    return Reply(content, kind.media_type, headers=as_download(f"{name}.{query.format}"))


def _options(request: Request, query: UploadQuery) -> reading.Options:
    accept, skip = (",".join(given).replace(",", " ").split() for given in (query.accept, query.skip))
    encoding = query.encoding or request.charset
    options = reading.Options(query.key, query.label, query.sheet, encoding, accept, skip, query.deleteMissing)
    import_review.check_options(options)
    return options


def _file(request: Request) -> bytes:
    if request.may_be_garbled:
        raise unreadable(
            "The file was sent as text and holds U+FFFD, which the gateway puts in place of bytes that are not UTF-8. "
            "Send it with 'Content-Type: application/octet-stream'."
        )
    return request.body


def _report(written: Written) -> ImportReport:
    """From the commit alone, so that a repeat gets the same. Only a dry run has a preview, which holds content."""
    empty: dict[str, Json] = {
        "deleted": 0,
        "columns": [],
        "notes": [],
        "doubts": [],
        "sample": [],
        "suggestedKey": None,
    }
    return cast(ImportReport, {"dryRun": False, **empty, **written.outcome, **_transaction(written)})


def _transaction(written: Written) -> dict[str, str | None]:
    return {"transactionId": written.transaction_id if written.versions else None}


def _bounded(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    size = 0
    for row in rows:
        size += len(",".join(row).encode())
        limits.check_answer(size, "Use `everstate export`.")
        yield row


def _changes(batch: ImportBatch) -> list[Change]:
    ids = [*(row["id"] for row in batch.rows), *(batch.delete or ())]
    if len(set(ids)) < len(ids) or any(names.bare_uuid(each) != each for each in ids):
        raise errors.wrong_type("id", "a UUID in lower case, and another in each row")
    return [Change(**row) for row in batch.rows]
