"""A collection's commits, newest first. They are read off its versions, so none needs a row and none trails."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

from everstate import deadline
from everstate.query.choosing import Watch, indexed_or_scanned
from everstate.query.index.standing import Standing
from everstate.store import Collection, TenantStore, Version

Place: TypeAlias = tuple[int, str]  # a commit's time and its id

_VERSIONS_AT_ONCE = 1000


class Summary(NamedTuple):
    """An entity that was brought back counts as created. One that has been erased does not count."""

    at: int
    transaction_id: str
    actor: str
    note: str | None
    created: int
    updated: int
    deleted: int


def newest_first(store: TenantStore, collection: Collection, before: Place | None, limit: int) -> list[Summary]:
    """Up to `limit`, starting past `before`."""

    def from_index(standing: Standing) -> list[Summary]:
        from everstate.query.index import timeline

        tallies = timeline.commits(standing, before, limit)
        samples = map(_lean, store.versions.each_numbered([tally.sample for tally in tallies]))
        return [_summary(sample, tally.changes) for sample, tally in zip(samples, tallies, strict=True)]

    def by_scan(watch: Watch) -> list[Summary]:
        newest = map(_lean, watch(store.listings.ever(collection)))
        start = newest if before is None else map(_lean, store.versions.each_as_of(newest, before[0]))
        summaries = _walk(store, start)
        return list(islice((each for each in summaries if before is None or each[:2] < before), limit))

    return indexed_or_scanned(store, collection, from_index, by_scan, with_deleted=True)


def _walk(store: TenantStore, start: Iterable[Version]) -> Iterator[Summary]:
    """Goes back through every record's past at once. An earlier version is read only when its time has come."""
    waiting: list[tuple[int, str, int, Version | None]] = [(-v.at, v.id, v.number, v) for v in start]
    heapq.heapify(waiting)
    while waiting:
        at, due = -waiting[0][0], []
        while waiting and waiting[0][0] == -at:
            due.append(heapq.heappop(waiting))
        versions = [version for *_, version in due if version]
        unread = ((record_id, number) for _, record_id, number, version in due if version is None)
        while some := list(islice(unread, _VERSIONS_AT_ONCE)):
            versions += map(_lean, store.versions.numbered_many(some))
        for version in versions:
            if version.previous:
                heapq.heappush(waiting, (-version.previous.at, version.id, version.number - 1, None))
        yield from _summaries([version for version in versions if not version.erased])


def _summaries(versions: list[Version]) -> Iterator[Summary]:
    """Of versions that have one time, and so nearly always one commit."""
    for name, sample in sorted({version.transaction_id: version for version in versions}.items(), reverse=True):
        yield _summary(sample, Counter(version.change for version in versions if version.transaction_id == name))


def _summary(sample: Version, changes: Counter[str]) -> Summary:
    counted = changes["created"] + changes["restored"], changes["updated"], changes["deleted"]
    return Summary(sample.at, sample.transaction_id, sample.actor, sample.note, *counted)


def _lean(version: Version) -> Version:
    deadline.check()
    version.body = version.details = None
    return version
