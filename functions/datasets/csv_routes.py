"""`entities.csv`: the table as forms attach it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated

from pydantic import Field

from everstate import limits
from everstate.families.datasets.actors import Directory
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.csv_tags import CsvTag
from everstate.families.datasets.entities import Entity
from everstate.families.datasets.roles import Right
from everstate.families.datasets.selection import Selection
from everstate.spreadsheets.formulas import defuse
from everstate.spreadsheets.writing import csv_lines
from everstate.web import Reply, Request, Routes
from everstate.web.reply import as_download, is_known, unless_known

from .dialect import DATASET, access_of
from .odata_routes import RowFilter
from .wire import timestamp, timestamp_or_null

_SYSTEM_COLUMNS = ("__createdAt", "__creatorId", "__creatorName", "__updates", "__updatedAt", "__version")

routes = Routes()


class CsvQuery(RowFilter):
    raw: Annotated[bool, Field(description="Exact values, even those that a spreadsheet would run as formulas")] = False


@routes.get(f"{DATASET}/entities.csv", returns={"text/csv": str}, headers=["If-None-Match"])
def get_entities_csv(request: Request, project_id: int, name: str, query: CsvQuery) -> Reply:
    """Download the live entities as CSV, newest first."""
    access = access_of(request)
    dataset = access.dataset(project_id, name, Right.READ)
    selection = Selection(request.store, dataset, where=query.filter, search=query.search)
    headers = {"Cache-Control": "private, no-cache", **as_download(f"{dataset.name}.csv")}
    tags = None if query.filter or query.search else CsvTag(access, dataset, "raw" if query.raw else "safe")
    if tags and "if-none-match" in request.headers and (tag := tags.current()) and is_known(tag, request):
        return Reply(status=304, headers=headers | {"ETag": f'"{tag}"'})
    body = bytearray()
    for line in csv_lines(_rows(selection, dataset, access.directory, str if query.raw else defuse)):
        body += line
        limits.check_answer(len(body), "Narrow it with $filter, or use `everstate export`.")
    reply = Reply(bytes(body), "text/csv; charset=utf-8", headers=headers)
    if query.filter:
        return reply
    reply = unless_known(reply, request)
    if tags:
        tags.remember(reply.headers["ETag"].strip('"'))
    return reply


def _rows(
    entities: Iterable[Entity], dataset: Dataset, directory: Directory, as_cell: Callable[[str], str]
) -> Iterator[Sequence[str]]:
    properties = dataset.property_names
    yield "__id", "label", *properties, *_SYSTEM_COLUMNS
    creators: dict[int, tuple[str, str]] = {}
    for entity in entities:
        content, creator_id, version = entity.content, entity.creator_id, entity.version
        data = content.data if entity.record.live else entity.data_in(dataset)
        if creator_id not in creators:
            creators[creator_id] = str(creator_id), as_cell(directory[creator_id].display_name)
        yield (
            entity.id,
            as_cell(content.label),
            *[as_cell(data.get(name, "")) for name in properties],
            timestamp(entity.record.created_at),
            *creators[creator_id],
            str(version - 1),
            timestamp_or_null(entity.updated_at) or "",
            str(version),
        )
