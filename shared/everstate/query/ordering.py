"""Puts matches in order, and cuts a page out of them."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from everstate import limits
from everstate.problem import Cause, Problem
from everstate.query import scan
from everstate.query.tree import Query
from everstate.store import Version

_SORT_CHARACTERS = 128 * limits.MIB
_SORT_VALUE_OVERHEAD = 30
_KEPT_CHARACTERS = 96 * limits.MIB
_VERSION_OVERHEAD = 500
_SLACK = 2000


class Hit(NamedTuple):
    """A match. Its version is at hand only if the scan had read it, and there was room to keep it."""

    id: str
    number: int
    position: str
    keys: Sequence[Any] = ()
    version: Version | None = None


class Window(NamedTuple):
    """Which of the matches are wanted: those behind `after`, from `start` to before `end`."""

    start: int = 0
    end: int | None = None
    after: Hit | None = None


class Selection(NamedTuple):
    hits: Iterable[Hit]
    total: int | None  # of all matches, whatever the window; it may be None if it was not asked for


def hits(query: Query, subjects: Iterable[tuple[Version, Any]]) -> Iterator[Hit]:
    holds, keys = scan.test(query.condition), [scan.reader(key.term) for key in query.order]
    for version, subject in subjects:
        if holds(subject):
            yield Hit(version.id, version.number, version.position, [key(subject) for key in keys], version)


def first(query: Query, matches: Iterable[Hit], window: Window) -> tuple[list[Hit], int]:
    """The matches from the window's marker to its end, in order, and the count of all. It holds little more."""
    kept: list[Hit] = []
    room, count = _Room(), 0
    for hit in matches:
        count += 1
        if window.after is None or _follows(query, hit, window.after):
            kept.append(room.admit(hit))
        if window.end is not None and len(kept) > 2 * window.end + _SLACK:
            room = _Room()
            kept = list(map(room.admit, ordered(query, kept)[: window.end]))
    return ordered(query, kept)[: window.end], count


def ordered(query: Query, matches: Iterable[Hit]) -> list[Hit]:
    result = sorted(matches, key=attrgetter("position"), reverse=query.descending)
    for index, key in reversed(list(enumerate(query.order))):
        nulls = [hit for hit in result if hit.keys[index] is None]
        others = [hit for hit in result if hit.keys[index] is not None]
        others.sort(key=lambda hit: hit.keys[index], reverse=key.descending)
        result = others + nulls if key.nulls_last else nulls + others
    return result


def _follows(query: Query, hit: Hit, marker: Hit) -> bool:
    for key, own, other in zip(query.order, hit.keys, marker.keys, strict=True):
        if own != other:
            return (own is None) == key.nulls_last if None in (own, other) else (own < other) == key.descending
    return hit.position != marker.position and (hit.position < marker.position) == query.descending


class _Room:
    def __init__(self) -> None:
        self._for_keys = _SORT_CHARACTERS
        self._for_versions = _KEPT_CHARACTERS

    def admit(self, hit: Hit) -> Hit:
        for key in hit.keys:
            self._for_keys -= _SORT_VALUE_OVERHEAD + (len(key) if type(key) is str else 0)
        if self._for_keys < 0:
            raise Problem(Cause.TOO_LARGE, "There is too much to sort. Narrow the search, or sort by less.")
        self._for_versions -= len(hit.version.body or "") + _VERSION_OVERHEAD if hit.version else 0
        return hit if self._for_versions >= 0 else hit._replace(version=None)
