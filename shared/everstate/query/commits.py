"""A collection's commits, newest first. They are read off its versions, so none needs a row and none trails."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeAlias

from everstate import deadline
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
    newest = map(_lean, store.listings.ever(collection))
    summaries = _walk(store, newest if before is None else _as_of(store, newest, before[0]))
    return list(islice((each for each in summaries if before is None or each[:2] < before), limit))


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
    counts = Counter((version.transaction_id, version.change) for version in versions)
    for name, sample in sorted({version.transaction_id: version for version in versions}.items(), reverse=True):
        created = counts[name, "created"] + counts[name, "restored"]
        yield Summary(
            sample.at, name, sample.actor, sample.note, created, counts[name, "updated"], counts[name, "deleted"]
        )


def _as_of(store: TenantStore, versions: Iterator[Version], at: int) -> Iterator[Version]:
    while some := list(islice(versions, _VERSIONS_AT_ONCE)):
        yield from (version for version in some if version.at <= at)
        later = [
            partial(store.versions.as_of, version, at) for version in some if version.created_at <= at < version.at
        ]
        yield from map(_lean, filter(None, store.table.gather(later)))


def _lean(version: Version) -> Version:
    deadline.check()
    version.body = version.details = None
    return version
