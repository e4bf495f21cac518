"""Every version of a collection's entities, with the times between which it held: what an export of history reads."""

from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Annotated, Any, NamedTuple, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock, deadline, families, jsontext, limits
from everstate.families import View
from everstate.store import Version
from everstate.web import Request, Routes, cursors
from everstate.web.v1 import CursorPage, CursorQuery

from .finding import COLLECTION_PATH, Moment, find, moment, present

_PAGE_BYTES = 4 * limits.MIB
_READ_AT_ONCE = 100

routes = Routes()


class VersionsQuery(CursorQuery):
    at: Annotated[Moment | None, Field(description="The history as it was at this time or transaction")] = None


class HeldVersion(TypedDict):
    """It held from `valid_from` until just before `valid_to`, when it was changed or deleted. Null: it still holds."""

    id: str
    version: int
    valid_from: str
    valid_to: str | None
    state: str | None
    actor: str
    note: str | None
    transaction_id: str
    content: Any


class _Place(NamedTuple):
    """Of the next version to show."""

    until: cursors.Time
    after: cursors.Position | None  # the record before its own
    record_id: str = ""
    number: cursors.Count = 1


@routes.get(f"{COLLECTION_PATH}/versions")
def list_collection_versions(request: Request, collection_id: str, query: VersionsQuery) -> CursorPage[HeldVersion]:
    """List every version of every entity, deleted ones included, by entity and oldest first."""
    start: _Place | None = cursors.decode(query.cursor, _Place)
    view = find(request, collection_id)
    start = start or _Place(present(view) if query.at is None else moment(view, query.at, "at"), None)
    data: list[HeldVersion] = []
    size = 0
    for (place, version), (_, following) in pairwise(chain(_versions(view, start), [(start, None)])):
        if version is None or not version.live or version.erased or version.at > start.until:
            continue
        if len(data) == query.limit or size > _PAGE_BYTES:
            return {"data": data, "next_cursor": cursors.encode(place)}
        ended = following.at if following and following.id == version.id and following.at <= start.until else None
        encoded = jsontext.Raw(jsontext.encode(_shown(view, version, ended)))
        data.append(cast(HeldVersion, encoded))
        size += len(encoded)
    return {"data": data, "next_cursor": None}


def _versions(view: View, start: _Place) -> Iterator[tuple[_Place, Version]]:
    """A record's newest version comes with the listing, and the earlier ones are read in batches."""
    places = _places(view, start)
    while batch := list(islice(places, _READ_AT_ONCE)):
        earlier = [(place.record_id, place.number) for place, newest in batch if place.number < newest.number]
        read = iter(view.store.versions.numbered_many(earlier))
        yield from ((place, next(read) if place.number < newest.number else newest) for place, newest in batch)


def _places(view: View, start: _Place) -> Iterator[tuple[_Place, Version]]:
    after = start.after
    for newest in view.store.listings.ever(view.collection, after):
        deadline.check()
        if not newest.erased and newest.created_at <= start.until:
            first = max(1, start.number) if newest.id == start.record_id else 1
            for number in range(first, newest.number + 1):
                yield _Place(start.until, after, newest.id, number), newest
        after = newest.position


def _shown(view: View, version: Version, ended: int | None) -> HeldVersion:
    return {
        "id": version.id,
        "version": version.number,
        "valid_from": clock.iso(version.at),
        "valid_to": None if ended is None else clock.iso(ended),
        "state": version.state,
        "actor": version.actor,
        "note": version.note,
        "transaction_id": version.transaction_id,
        "content": families.named(view.family).content(view.store, version),
    }
