"""Where every query comes in. It takes the cheapest way to the one answer: a key, the listing, an index or a scan."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, TypeVar

from everstate.query import ordering
from everstate.query.choosing import Watch, indexed_or_scanned
from everstate.query.index.standing import Standing
from everstate.query.layout import Source
from everstate.query.ordering import Hit, Selection, Window
from everstate.query.readings import TEXT
from everstate.query.totals import Summary
from everstate.query.tree import All, Compare, Constant, Expression, Measure, Query, Read
from everstate.store import Shelf, Version

_MOST_ROWS = 10**15
_SKIPPED_BY_READING = 1000
_MOST_EXPECTED = 10_000
_FETCHED_AT_ONCE = 500

T = TypeVar("T")


class Place(NamedTuple):
    """The last row sent. Its version never changes, so it still says where that row stood in any order."""

    position: str
    number: int


class NoSuchPlace(Exception):
    """It is not one that a page of this collection gave out, or its record has been erased."""


class _Listed:
    """A listing as it stands. An export of it need not make a hit of every row."""

    def __init__(self, versions: Iterator[Version]) -> None:
        self.versions = versions

    def __iter__(self) -> Iterator[Hit]:
        return (Hit(v.id, v.number, v.position, (), v) for v in self.versions)


class Page(NamedTuple):
    source: Source
    hits: Iterable[Hit]  # a list if there was a limit
    next: Place | None
    total: int | None

    def versions(self) -> Iterator[Version]:
        return self.hits.versions if isinstance(self.hits, _Listed) else self._fetched()

    def _fetched(self) -> Iterator[Version]:
        unread = iter(self.hits)
        while some := list(islice(unread, _FETCHED_AT_ONCE)):
            fetched = self.source.store.versions.each_numbered([(h.id, h.number) for h in some if h.version is None])
            yield from (version for hit in some if not (version := hit.version or next(fetched)).erased)


def page(
    source: Source,
    query: Query,
    *,
    limit: int | None = None,
    skip: int = 0,
    after: Place | None = None,
    count: bool = False,
) -> Page:
    """With no limit, no count and no order, the matches are found as they are asked for."""
    source.store.await_moment(query.at)
    skip, limit = min(skip, _MOST_ROWS), None if limit is None else min(limit, _MOST_ROWS)
    window = Window(skip, None if limit is None else skip + limit + 1, after and _marker(source, query, after))
    hits, total = _select(source, query, Window(0, 0) if limit == 0 else window, count)
    if limit is None:
        return Page(source, hits, None, total if count else None)
    taken = list(hits)
    last = taken[limit - 1] if 0 < limit < len(taken) else None
    return Page(source, taken[:limit], last and Place(last.position, last.number), total if count else None)


def summarise(source: Source, query: Query, by: Sequence[Expression] = (), measures: Sequence[Measure] = ()) -> Summary:
    def from_index(standing: Standing) -> Summary:
        from everstate.query.index import columnar

        return columnar.summarise(source, query, partial(Summary, by, measures), standing)

    def by_scan(watch: Watch) -> Summary:
        summary = Summary(by, measures)
        summary.count(query.condition, (subject for _, subject in source.subjects(_candidates(source, query, watch))))
        return summary

    source.store.await_moment(query.at)
    return _answer(source, query, from_index, by_scan)


def _select(source: Source, query: Query, window: Window, count: bool) -> Selection:
    def from_index(standing: Standing) -> Selection:
        from everstate.query.index import columnar

        return columnar.select(source, query, window, count, standing)

    by_scan = partial(_scan, source, query, window, count)
    if _is_plain(query) and not query.order and window.start <= _SKIPPED_BY_READING:
        return by_scan(Watch())
    return _answer(source, query, from_index, by_scan)


def _answer(source: Source, query: Query, from_index: Callable[[Standing], T], by_scan: Callable[[Watch], T]) -> T:
    if _only_id(source, query.condition) is not None:
        return by_scan(Watch())
    with_deleted = query.deleted_too or query.at is not None
    return indexed_or_scanned(source.store, source.collection, from_index, by_scan, with_deleted=with_deleted)


def _scan(source: Source, query: Query, window: Window, count: bool, watch: Watch) -> Selection:
    """Reads only as far as the page needs, unless it has to sort, or to count what passes a test."""
    backwards = query.at is not None and query.descending  # the past is listed in one direction only
    if query.order or backwards or (count and not _is_plain(query)):
        matches = ordering.hits(query, source.subjects(_candidates(source, query, watch)))
        first, total = ordering.first(query, matches, window)
        return Selection(first[window.start :], total)
    expect = window.end and min(window.end, _MOST_EXPECTED)
    listing = partial(_candidates, source, query, watch, window.after and window.after.position, expect)
    counting = partial(source.store.listings.total, source.collection)
    versions, counted = source.store.both(listing, counting) if count else (listing(), None)
    if _is_plain(query) and not window.start and window.end is None:
        return Selection(_Listed(iter(versions)), counted)
    if query.condition is None:
        matches = iter(_Listed(iter(versions)))
    else:
        matches = ordering.hits(query, source.subjects(versions, expect or _MOST_EXPECTED))
    wanted = islice(matches, window.start, window.end)
    return Selection(watch.lazily(wanted) if window.end is None else list(wanted), counted)


def _is_plain(query: Query) -> bool:
    return query.condition is None and query.at is None and not query.deleted_too


def _candidates(
    source: Source, query: Query, watch: Watch, after: str | None = None, expect: int | None = None
) -> Iterator[Version]:
    """In order of position, from behind `after`. Those of the past always ascend."""
    store, collection, _ = source
    if (record_id := _only_id(source, query.condition)) is not None:
        found = _one(source, query, record_id)
        return (v for v in found if after is None or (v.position != after and (v.position < after) == query.descending))
    if query.at is not None:
        past = store.versions.each_as_of(watch(store.listings.ever(collection, after)), query.at)
        return (version for version in past if version.live and not version.erased)
    listing = partial(store.listings.of, collection, descending=query.descending, after=after, expect=expect)
    shelves = [listing(shelf=shelf) for shelf in (Shelf if query.deleted_too else [Shelf.LIVE])]
    return watch(heapq.merge(*shelves, key=attrgetter("position"), reverse=query.descending))


def _only_id(source: Source, condition: Expression | None) -> str | None:
    """The id that every match must have, if the condition names one."""
    match condition:
        case Compare("eq", read, Constant(str() as wanted)) | Compare("eq", Constant(str() as wanted), read):
            return wanted if read == Read(source.layout.identity, TEXT) else None
        case All(parts):
            return next((found for part in parts if (found := _only_id(source, part)) is not None), None)
    return None


def _one(source: Source, query: Query, record_id: str) -> Iterator[Version]:
    newest = source.store.versions.current(record_id)
    if newest and newest.collection == source.collection and not newest.erased:
        version = newest if query.at is None else source.store.versions.as_of(newest, query.at)
        if version and (version.live or query.deleted_too):
            yield version


def _marker(source: Source, query: Query, place: Place) -> Hit:
    if not query.order:
        return Hit("", place.number, place.position)
    version = source.store.versions.numbered(place.position.rpartition("#")[2], place.number)
    if version is None or version.collection != source.collection or version.erased:
        raise NoSuchPlace
    if not (version.live or query.deleted_too):
        raise NoSuchPlace
    return next(ordering.hits(Query(order=query.order), source.subjects([version])))
