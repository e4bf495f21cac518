"""Reads many records: a collection in order, a page with its total, a group, or a collection as it once was."""

import heapq
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, islice
from operator import attrgetter
from typing import Any, NamedTuple

from everstate import deadline
from everstate.store import counts, keys
from everstate.store.transactions import Fate
from everstate.store.version import Collection, Shelf, Version, from_row
from everstate.store.versions import Versions
from everstate.table import Range, Row, Table, ranges

_AS_OF_STRIDE = 500


class Listed(NamedTuple):
    versions: list[Version]
    total: int


class Listings:
    def __init__(self, table: Table, tenant: str, versions: Versions) -> None:
        self._table = table
        self._tenant = tenant
        self._versions = versions

    def total(self, collection: Collection) -> int:
        """Live records. The slots are not read at one instant, so under racing writes their sum could dip below 0."""
        return max(0, sum(counts.read(self._table, self._tenant, collection).values()))

    def of(
        self,
        collection: Collection,
        *,
        shelf: Shelf = Shelf.LIVE,
        descending: bool = False,
        after: str | None = None,
        expect: int | None = None,
    ) -> Iterator[Version]:
        """Current versions in order of `position`, lazily, starting past `after`. `expect` is a hint, not a limit."""
        low, high = (None, after) if descending else (after, None)
        rows = self._rows(collection, shelf, Range("", low, high, descending), expect)
        if after is not None:
            rows = (row for row in rows if row.sk != after)
        return (version for version in self._resolved(rows) if version.shelf is shelf)

    def page(
        self, collection: Collection, offset: int, limit: int, *, descending: bool = False, after: str | None = None
    ) -> Listed:
        """Reads the page and the total side by side."""
        listing = partial(self.of, collection, descending=descending, after=after, expect=min(offset + limit, 10_000))
        found: list[Any] = self._table.gather([listing, partial(self.total, collection)])
        versions, total = found
        return Listed(list(islice(versions, offset, offset + limit)) if offset <= total else [], total)

    def group(self, name: str, expect: int = 100) -> Iterator[Version]:
        """A group's live records, newest first. One that just joined may be missing; one that left never shows."""
        shards = [Range(s, descending=True, on_index=True) for s in keys.all_shards(keys.group(self._tenant, name))]
        versions = self._resolved(ranges.through_index(self._table, shards, expect))
        return (version for version in versions if version.live and version.group == name)

    def ever(self, collection: Collection, after: str | None = None) -> Iterator[Version]:
        """The newest version of every record, live or deleted, in order of `position`, starting past `after`."""
        return self._resolved(self._none_missed(collection, after))

    def as_of(self, collection: Collection, at: int) -> Iterator[Version]:
        """The records that were live at a time, as they were then, in order of `position`."""
        return (past for past in self._versions.each_as_of(self.ever(collection), at) if past.live and not past.erased)

    def _none_missed(self, collection: Collection, low: str | None) -> Iterator[Row]:
        """A record that is restored between the reads of the two shelves is on neither, so then both are read again."""
        comeback = partial(self._table.get, collection.comeback_key(self._tenant))
        last, rows = comeback(), self._both_shelves(collection, low)
        while True:
            some = list(islice(rows, _AS_OF_STRIDE))
            if (latest := comeback()) != last:
                deadline.check()
                last, rows = latest, self._both_shelves(collection, low)
                continue
            yield from some
            if len(some) < _AS_OF_STRIDE:
                return
            low = some[-1].sk

    def _both_shelves(self, collection: Collection, low: str | None) -> Iterator[Row]:
        # Each stretch of deleted rows is read after the live ones, so a record deleted meanwhile is not missed.
        live = self._rows(collection, Shelf.LIVE, Range("", low), _AS_OF_STRIDE)
        while True:
            stretch = list(islice(live, _AS_OF_STRIDE))
            high = stretch[-1].sk if len(stretch) == _AS_OF_STRIDE else None
            deleted = self._rows(collection, Shelf.DELETED, Range("", low, high), _AS_OF_STRIDE)
            for position, twins in groupby(heapq.merge(stretch, deleted, key=attrgetter("sk")), attrgetter("sk")):
                if position != low:
                    yield self._with_content(collection, list(twins))
            if high is None:
                return
            low = high

    def _with_content(self, collection: Collection, twins: list[Row]) -> Row:
        """A large commit leaves a row without content on the shelf that a record has left. It may be an old one."""
        row = twins[0] if len(twins) == 1 else max(twins, key=lambda row: (from_row(row).number, row.body is not None))
        if row.body is None and (shelf := (version := from_row(row)).shelf):
            left = not row.pk.startswith(collection.prefix(self._tenant, shelf))
            return (self._table.get(version.key) if left else None) or row
        return row

    def _rows(self, collection: Collection, shelf: Shelf, bounds: Range, expect: int | None) -> Iterator[Row]:
        shards = keys.all_shards(collection.prefix(self._tenant, shelf), collection.shards)
        return ranges.merge(self._table, [bounds._replace(partition=shard) for shard in shards], expect)

    def _resolved(self, rows: Iterable[Row]) -> Iterator[Version]:
        fates: dict[str, Fate] = {}
        return filter(None, (self._versions.resolve(from_row(row), fates) for row in rows))
