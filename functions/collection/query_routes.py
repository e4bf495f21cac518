"""A collection's entities and summaries, now or at any moment."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, NotRequired, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock, jsontext, limits
from everstate.families import View
from everstate.jsontext import Json
from everstate.problem import Cause, Problem, invalid
from everstate.query import asking, engine, names, totals, words
from everstate.query.index.standing import Standing
from everstate.query.readings import RANK
from everstate.query.tree import Query, both
from everstate.query.vocabulary import Kind, Named, Vocabulary
from everstate.store import Shelf, Version
from everstate.web import Input, Request, Routes, cursors
from everstate.web.v1 import CursorQuery

from .finding import COLLECTION_PATH, Moment, find, moment, source_of

_PAGE_BYTES = 4 * limits.MIB
_FIGURES = ("sum", "avg", "min", "max")

Names = Annotated[str, Field(description="Fields, comma-separated")]

routes = Routes()


class Choice(Input):
    filter: Annotated[str, Field(description="In OData's syntax", examples=["total gt 10"])] = ""
    search: Annotated[str, Field(description='Words, `"a phrase"`, `or`, `-word` and `start*`')] = ""
    at: Moment | None = None


class EntitiesQuery(Choice, CursorQuery):
    order: Annotated[str, Field(description="Default: as the family's own API lists them", examples=["total desc"])] = (
        ""
    )
    deleted: Annotated[bool, Field(description="List the deleted ones instead, each with its last content")] = False


class SummaryQuery(Choice):
    by: Names = ""
    sum: Names = ""
    avg: Names = ""
    min: Names = ""
    max: Names = ""


class CollectionEntity(TypedDict):
    id: str
    version: int
    at: str
    created_at: str
    actor: str
    transaction_id: str
    state: str | None
    content: Any


class EntityPage(TypedDict):
    data: list[CollectionEntity]
    total: int
    next_cursor: str | None


class SummaryRow(TypedDict):
    key: dict[str, Any]
    count: int
    sum: NotRequired[dict[str, Any]]
    avg: NotRequired[dict[str, Any]]
    min: NotRequired[dict[str, Any]]
    max: NotRequired[dict[str, Any]]


class SummaryRows(TypedDict):
    data: list[SummaryRow]


class IndexState(TypedDict):
    state: Literal["none", "building", "ready", "too_large"]


@routes.get(f"{COLLECTION_PATH}/entities")
def list_collection_entities(request: Request, collection_id: str, query: EntitiesQuery) -> EntityPage:
    """Filter, search and sort a collection. A page of large entities ends early, with a cursor."""
    given = cursors.decode(query.cursor, tuple[cursors.Position, cursors.Count])
    after = engine.Place(*given) if given else None
    view = find(request, collection_id)
    if query.deleted:
        return _deleted(view, query, after)
    asked = _asked(view, view.vocabulary(), query, query.order)
    try:
        page = engine.page(source_of(view), asked, limit=query.limit, after=after, count=True)
    except engine.NoSuchPlace:
        raise invalid("cursor", "not one of this list's, or its entity has been erased; start again") from None
    return _page(view, page.versions(), page.total or 0, page.next)


@routes.get(f"{COLLECTION_PATH}/summary")
def summarise_collection(request: Request, collection_id: str, query: SummaryQuery) -> SummaryRows:
    """Count a collection in groups, largest first, with exact sums, averages and extremes of what are numbers."""
    view = find(request, collection_id)
    vocabulary = view.vocabulary()
    by = _fields(vocabulary, query, "by")
    wanted = {figure: fields for figure in _FIGURES if (fields := _fields(vocabulary, query, figure))}
    summed = {named: figure for figure in ("avg", "sum") for named in wanted.get(figure, {}).values()}
    for named, figure in summed.items():
        if named.kind is Kind.TIME:
            raise invalid(figure, "times have a `min` and a `max`, and cannot be added up")
    measured = list(dict.fromkeys(named for fields in wanted.values() for named in fields.values()))
    terms = [term for named in by.values() for term in named.grouping]
    measures = [named.measure(sums=named in summed) for named in measured]
    summary = engine.summarise(source_of(view), _asked(view, vocabulary, query), terms, measures)
    groups = summary.regrouped(lambda key: _values(by.values(), key))
    rows = []
    for key, group in sorted(groups.items() if by else [((), summary[()])], key=_largest_first):
        row: dict[str, Json] = {"key": dict(zip(by, map(jsontext.Raw, key), strict=True)), "count": group.count}
        for figure, fields in wanted.items():
            row[figure] = {
                name: each.figure(figure, group.figures[measured.index(each)]) for name, each in fields.items()
            }
        rows.append(cast(SummaryRow, row))
    return {"data": rows}


@routes.post(f"{COLLECTION_PATH}/index", status=202)
def request_index(request: Request, collection_id: str) -> IndexState:
    """Have a model's or a dataset's index built now, and not after the first slow query."""
    view = find(request, collection_id)
    view.allow_writing()
    standing = Standing(view.store, view.collection)
    if not standing.slots.fenced:
        raise Problem(Cause.UNSUPPORTED, "Only models and datasets are indexed.")
    return {"state": "building" if standing.request() else standing.state()}


def _asked(view: View, vocabulary: Vocabulary, choice: Choice, order: str = "") -> Query:
    at = None if choice.at is None else moment(view, choice.at, "at")
    with _in_parameter("filter"):
        filtered = asking.read(vocabulary, choice.filter, "", "")
    with _in_parameter("order"):
        keys = asking.read(vocabulary, "", "", order).order
    sought = words.search(choice.search, vocabulary.words, prefixes=True)
    asked = filtered._replace(condition=both(filtered.condition, sought), order=keys)
    return asked.query(vocabulary, source_of(view), at=at)


@contextmanager
def _in_parameter(name: str) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        if (field := problem.details.get("text")) is not None:
            raise invalid(name, f"there is no field {field}; GET the collection to see its fields") from None
        raise invalid(name, re.sub(r"\$filter|\$orderby", "the expression", problem.message)) from None


def _deleted(view: View, query: EntitiesQuery, after: engine.Place | None) -> EntityPage:
    if query.filter or query.search or query.order or query.at:
        raise invalid("deleted", "deleted entities cannot be filtered, searched, sorted or read at another time")
    listing = view.store.listings.of(view.collection, shelf=Shelf.DELETED)
    taken: list[Version] = []
    total = 0
    for total, version in enumerate(listing, start=1):  # noqa: B007 (no slot counts them)
        if len(taken) <= query.limit and (after is None or version.position > after.position):
            taken.append(version)
    last = taken[query.limit - 1] if len(taken) > query.limit else None
    return _page(
        view, _with_last_content(view, taken[: query.limit]), total, engine.Place(last.position, 0) if last else None
    )


def _with_last_content(view: View, deletions: list[Version]) -> Iterator[tuple[Version, Version]]:
    return zip(deletions, view.store.versions.each_numbered([(v.id, v.number - 1) for v in deletions]), strict=True)


def _page(
    view: View, found: Iterable[Version | tuple[Version, Version]], total: int, following: engine.Place | None
) -> EntityPage:
    """A deletion comes with the version whose content it is shown with."""
    data: list[CollectionEntity] = []
    size, last = 0, None
    for each in found:
        if size > _PAGE_BYTES:
            following = last
            break
        version, holder = each if isinstance(each, tuple) else (each, each)
        content = view.store.versions.text(holder) if holder is version else jsontext.dumps(view.recall(holder))
        data.append(_shown(version, jsontext.Raw(content)))
        size, last = size + len(content), engine.Place(version.position, version.number)
    return {"data": data, "total": total, "next_cursor": cursors.encode(following) if following else None}


def _shown(version: Version, content: Json) -> CollectionEntity:
    return {
        "id": version.id,
        "version": version.number,
        "at": clock.iso(version.at),
        "created_at": clock.iso(version.created_at),
        "actor": version.actor,
        "transaction_id": version.transaction_id,
        "state": version.state,
        "content": content,
    }


def _fields(vocabulary: Vocabulary, query: SummaryQuery, parameter: str) -> dict[str, Named]:
    given = names.listed(getattr(query, parameter))
    if len(given) > totals.MOST_FIELDS:
        raise invalid(parameter, f"name at most {totals.MOST_FIELDS} fields")
    with _in_parameter(parameter):
        return {name: vocabulary.field(name) for name in given}


def _values(by: Iterable[Named], key: totals.Key) -> totals.Key:
    """Each as JSON text, in which `true` is not `1`."""
    parts = iter(key)
    return tuple(jsontext.dumps(named.shown(*(next(parts) for _ in named.grouping))) for named in by)


def _largest_first(entry: tuple[totals.Key, totals.Group]) -> tuple[int, list[tuple[str, str]]]:
    key, group = entry
    return -group.count, [(str(RANK.of(jsontext.loads(value)) or ""), value) for value in key]
