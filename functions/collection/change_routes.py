"""What has changed in a collection: its commits, and the difference between two moments."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, cast

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock, deadline, families, jsontext, limits
from everstate.families import View
from everstate.history.diff import MISSING, exact_differences
from everstate.query import changes, commits
from everstate.store import Version
from everstate.undo import Span, steps
from everstate.web import Request, Routes, cursors
from everstate.web.v1 import CursorPage, CursorQuery, cursor_page

from .finding import COLLECTION_PATH, Moment, find, moment, present

_PAGE_BYTES = 4 * limits.MIB

Kind = Literal["created", "updated", "deleted"]
Pair = tuple[Version | None, Version | None]


routes = Routes()


class DiffQuery(CursorQuery):
    from_: Annotated[Moment, Field(alias="from")]
    to: Annotated[Moment | None, Field(description="An RFC 3339 time or a transaction id. Default: now")] = None


class CommitSummary(TypedDict):
    transaction_id: str
    at: str
    actor: str
    note: str | None
    created: int
    updated: int
    deleted: int


class FieldChange(TypedDict):
    """A missing side is null. Where a side holds the value null instead, `null` names that side."""

    path: str
    old: Any
    new: Any
    null: NotRequired[Literal["old", "new"]]


class StateChange(TypedDict):
    old: str | None
    new: str | None


class EntityChange(TypedDict):
    entity_id: str
    change: Kind
    fields: list[FieldChange]
    state: NotRequired[StateChange]


class Diff(TypedDict):
    """The counts are of the whole difference, on every page."""

    data: list[EntityChange]
    created: int
    updated: int
    deleted: int
    next_cursor: str | None


class _Place(NamedTuple):
    """Carries the first page's end time and counts, so that a later page compares only as far as it shows."""

    after: cursors.Position
    until: cursors.Time
    counts: dict[Kind, cursors.Count]


@routes.get(f"{COLLECTION_PATH}/commits")
def list_commits(request: Request, collection_id: str, query: CursorQuery) -> CursorPage[CommitSummary]:
    """List the commits that changed a collection's entities, newest first."""
    before = cursors.decode(query.cursor, tuple[cursors.Time, str])
    view = find(request, collection_id)
    found = commits.newest_first(view.store, view.collection, before, query.limit + 1)
    return cursor_page(found, query.limit, _summary, lambda commit: (commit.at, commit.transaction_id))


@routes.get(f"{COLLECTION_PATH}/commits/{{transaction_id}}")
def get_commit(request: Request, collection_id: str, transaction_id: str, query: CursorQuery) -> Diff:
    """Show what one commit changed."""
    place: _Place | None = cursors.decode(query.cursor, _Place)
    view = find(request, collection_id)
    commit = Span.of(view.store, transaction_id)
    view.store.await_moment(commit.at)
    own = steps.of_commit(view.store, view.collection, commit, place.after if place else "")
    if (first := next(own, None)) is None and place is None:
        steps.erased_from(view.store, view.collection, commit)
    return _page(view, chain([first] if first else [], own), commit.at, place, query.limit)


@routes.get(f"{COLLECTION_PATH}/diff")
def diff_moments(request: Request, collection_id: str, query: DiffQuery) -> Diff:
    """Compare a collection at two moments. What was changed and changed back is no difference."""
    place: _Place | None = cursors.decode(query.cursor, _Place)
    view = find(request, collection_id)
    since = moment(view, query.from_, "from")
    until = place.until if place else present(view) if query.to is None else moment(view, query.to, "to")
    pairs = changes.between(view.store, view.collection, since, until, place.after if place else "")
    return _page(view, pairs, until, place, query.limit)


def _summary(commit: commits.Summary) -> CommitSummary:
    return cast(CommitSummary, commit._asdict() | {"at": clock.iso(commit.at)})


def _page(view: View, pairs: Iterable[Pair], until: int, place: _Place | None, limit: int) -> Diff:
    """A page of large changes ends early."""
    data: list[EntityChange] = []
    counts: Counter[Kind] = Counter(place.counts if place else ())
    size, last, more = 0, "", False
    for kind, version, pair in _real_changes(view, pairs):
        more = len(data) == limit or size > _PAGE_BYTES
        if more and place:
            break
        if not more:
            encoded = jsontext.Raw(jsontext.encode(_shown(view, kind, version.id, *pair)))
            data.append(cast(EntityChange, encoded))
            size, last = size + len(encoded), version.position
        counts[kind] += place is None
    return {
        "data": data,
        "created": counts["created"],
        "updated": counts["updated"],
        "deleted": counts["deleted"],
        "next_cursor": cursors.encode(_Place(last, until, counts)) if more else None,
    }


def _real_changes(view: View, pairs: Iterable[Pair]) -> Iterator[tuple[Kind, Version, Pair]]:
    """Here a deletion is as good as no version."""
    for pair in pairs:
        deadline.check()
        old, new = (version if version and version.live else None for version in pair)
        if (version := new or old) is None:
            continue
        if not (old and new):
            yield "created" if new else "deleted", version, (old, new)
        elif old.state != new.state or not jsontext.same(_content(view, old), _content(view, new)):
            yield "updated", version, (old, new)


def _shown(view: View, kind: Kind, entity_id: str, old: Version | None, new: Version | None) -> EntityChange:
    fields = [_field(*difference) for difference in exact_differences(_content(view, old), _content(view, new))]
    shown: EntityChange = {"entity_id": entity_id, "change": kind, "fields": fields}
    states = StateChange(old=old.state if old else None, new=new.state if new else None)
    if view.has_workflow and states["old"] != states["new"]:
        shown["state"] = states
    return shown


def _field(path: str, old: Any, new: Any) -> FieldChange:
    field = FieldChange(path=path, old=None if old is MISSING else old, new=None if new is MISSING else new)
    if old is None or new is None:
        field["null"] = "old" if old is None else "new"
    return field


def _content(view: View, version: Version | None) -> Any:
    return families.named(view.family).content(view.store, version) if version else {}
