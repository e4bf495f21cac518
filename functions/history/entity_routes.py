"""One entity's past, under its own family's rights."""

from typing import Annotated, Any
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock, families, jsontext, limits
from everstate.families import Family
from everstate.history.diff import differences
from everstate.problem import Cause, Problem, invalid
from everstate.store import ENTITY, Version
from everstate.web import Input, Request, Routes, cursors
from everstate.web.reply import encoded_list
from everstate.web.v1 import CursorPage, CursorQuery
from everstate.web.validation import Instant

ENTITY_PATH = "/api/v1/history/entities/{entity_id}"

Number = Annotated[int, Field(ge=1)]

_PAGE_BYTES = 4 * limits.MIB

routes = Routes()


class Moment(Input):
    at: Instant | None = None
    version: Number | None = None


class Span(Input):
    from_: Annotated[Number | None, Field(alias="from", description="Default: the version before `to`")] = None
    to: Annotated[Number | None, Field(description="Default: the newest version")] = None


class Revert(Input):
    version: Annotated[Number, Field(strict=True)]


class EntityVersion(TypedDict):
    version: int
    change: str
    at: str
    actor: str
    transaction_id: str
    note: str | None
    state: str | None
    content: Any


class Difference(TypedDict):
    path: str
    old: Any
    new: Any


class Differences(TypedDict):
    data: list[Difference]


class _Past:
    """An entity whose past the caller has been found to be allowed to see."""

    def __init__(self, request: Request, entity_id: UUID) -> None:
        self.store = request.store
        newest = self.store.versions.current(str(entity_id))
        if newest is None or newest.erased or newest.collection.kind != ENTITY:
            raise _no_such_entity()
        self.newest = newest
        self.family: Family = families.named(newest.collection.family)
        try:
            self.family.allow_history(request.runtime, request.caller, newest)
        except Problem as problem:
            # Worded alike, so that someone else's entity cannot be told from none.
            raise _no_such_entity() if problem.cause is Cause.NOT_FOUND else problem from None

    def numbered(self, number: int | None) -> Version:
        if number is None or number == self.newest.number:
            return self.newest
        version = self.store.versions.numbered(self.newest.id, number) if number < self.newest.number else None
        if version is None:
            raise Problem(Cause.NOT_FOUND, f"The entity has versions 1 to {self.newest.number}.")
        return version

    def content(self, version: Version) -> Any:
        return self.family.content(self.store, version) if version.live else None

    def show(self, version: Version) -> EntityVersion:
        return {
            "version": version.number,
            "change": version.change,
            "at": clock.iso(version.at),
            "actor": version.actor,
            "transaction_id": version.transaction_id,
            "note": version.note,
            "state": version.state,
            "content": self.content(version),
        }


@routes.get(f"{ENTITY_PATH}/versions")
def list_versions(request: Request, entity_id: UUID, query: CursorQuery) -> CursorPage[EntityVersion]:
    """List an entity's versions, oldest first. A page of large ones ends early, with a cursor."""
    seen = cursors.decode(query.cursor, cursors.Count) or 0
    past = _Past(request, entity_id)
    data: list[EntityVersion] = []
    size = 0
    for version in request.store.versions.history(past.newest.id, seen + 1, expect=query.limit + 1):
        if len(data) == query.limit or size > _PAGE_BYTES:
            return {"data": data, "next_cursor": cursors.encode(data[-1]["version"])}
        data.append(shown := past.show(version))
        shown["content"] = jsontext.Raw(jsontext.encode(shown["content"]))
        size += len(shown["content"])
    return {"data": data, "next_cursor": None}


@routes.get(ENTITY_PATH)
def get_version(request: Request, entity_id: UUID, query: Moment) -> EntityVersion:
    """Read the version in force at a time, or one by number, or else the newest."""
    if query.at is not None and query.version is not None:
        raise invalid("at", "give `at` or `version`, not both")
    request.store.await_moment(query.at)
    past = _Past(request, entity_id)
    version = past.numbered(query.version) if query.at is None else request.store.versions.as_of(past.newest, query.at)
    if version is None:
        raise Problem(Cause.NOT_FOUND, "The entity did not exist at that time.")
    return past.show(version)


@routes.get(f"{ENTITY_PATH}/diff")
def diff_versions(request: Request, entity_id: UUID, query: Span) -> Differences:
    """Compare two versions. Paths are JSON Pointers, and a missing side is null."""
    past = _Past(request, entity_id)
    new = past.numbered(query.to)
    number = query.from_ or new.number - 1
    before, after = past.content(past.numbered(number)) if number else None, past.content(new)
    found = differences({} if before is None else before, {} if after is None else after)
    shown = (Difference(path=path, old=old, new=value) for path, old, value in found)
    return {"data": encoded_list(shown, "Read the two versions instead.")}


@routes.post(f"{ENTITY_PATH}/revert", example={"version": 1})
def revert_entity(request: Request, entity_id: UUID, body: Revert) -> EntityVersion:
    """Write an earlier version's content as a new version."""
    past = _Past(request, entity_id)
    wanted = past.numbered(body.version)
    if not wanted.live:
        raise invalid("version", "that version is a deletion and has no content")
    return past.show(past.family.revert(request.runtime, request.caller, request.author, wanted))


def _no_such_entity() -> Problem:
    return Problem(Cause.NOT_FOUND, "There is no such entity.")
