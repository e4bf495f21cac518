"""Reads one record, now or in the past. Nothing uncommitted gets past this module."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, takewhile

from everstate import jsontext
from everstate.blobs import Blobs
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import keys
from everstate.store.transactions import Fate, Transactions
from everstate.store.version import Shelf, Version, from_row
from everstate.table import Range, Table, ranges

_QUERIED_AT_MOST = 32
_FETCHED_AT_ONCE = 500
_SOUGHT_AT_ONCE = 50


class Versions:
    def __init__(self, table: Table, blobs: Blobs, tenant: str, transactions: Transactions) -> None:
        self._table = table
        self._blobs = blobs
        self._tenant = tenant
        self._transactions = transactions

    def current(self, record_id: str) -> Version | None:
        """The newest version, which may be a deletion and may belong to any family."""
        row = ranges.first(self._table, Range(keys.record(self._tenant, record_id), descending=True))
        return self.resolve(from_row(row)) if row else None

    def current_many(self, record_ids: Sequence[str]) -> list[Version | None]:
        """A few are queried side by side. Many are read from their listing rows, which can be fetched in batches."""
        listed = self._listed(record_ids) if len(record_ids) > _QUERIED_AT_MOST else {}
        rest = [record_id for record_id in record_ids if record_id not in listed]
        found = listed | dict(zip(rest, self._table.gather([partial(self.current, r) for r in rest]), strict=True))
        return [found[record_id] for record_id in record_ids]

    def newest_of(self, known: Sequence[Version]) -> list[Version]:
        """The current version of each of these records, in one batch for those that have not changed since."""
        following = [keys.version(self._tenant, version.id, version.number + 1) for version in known]
        taken = self._table.get_many(following)
        changed = [version.id for version, key in zip(known, following, strict=True) if key in taken]
        newer = dict(zip(changed, self.current_many(changed), strict=True))
        return [newer.get(version.id) or version for version in known]

    def numbered(self, record_id: str, number: int) -> Version | None:
        row = self._table.get(keys.version(self._tenant, record_id, number))
        version = from_row(row) if row else None
        return version if version and self._committed(version) else None

    def numbered_many(self, wanted: Sequence[tuple[str, int]]) -> list[Version]:
        """Versions that are known to be committed, in the order asked for."""
        version_keys = [keys.version(self._tenant, *pair) for pair in wanted]
        rows = self._table.get_many(version_keys)
        return [from_row(rows[key]) for key in version_keys]

    def each_numbered(self, wanted: Sequence[tuple[str, int]]) -> Iterator[Version]:
        """The same, lazily, for more than memory would hold."""
        for start in range(0, len(wanted), _FETCHED_AT_ONCE):
            yield from self.numbered_many(wanted[start : start + _FETCHED_AT_ONCE])

    def as_of(self, later: Version, at: int) -> Version | None:
        """The version in force at a time, inclusive, given a later one. Times rise strictly, so it can bisect."""
        if at < later.created_at:
            return None
        if later.at <= at:
            return later
        found, lowest, highest = None, 1, later.number - 1
        while lowest <= highest:
            (middle,) = self.numbered_many([(later.id, (lowest + highest + 1) // 2)])
            if middle.at <= at:
                found, lowest = middle, middle.number + 1
            else:
                highest = middle.number - 1
        return found

    def each_as_of(self, later: Iterable[Version], at: int) -> Iterator[Version]:
        """The same for many records, in their order and sought side by side. Those not yet created are left out."""
        existing = (version for version in later if version.created_at <= at)
        while some := list(islice(existing, _SOUGHT_AT_ONCE)):
            earlier = iter(self._table.gather([partial(self.as_of, v, at) for v in some if v.at > at]))
            yield from filter(None, (next(earlier) if version.at > at else version for version in some))

    def history(
        self, record_id: str, start: int | None = None, *, newest_first: bool = False, expect: int | None = None
    ) -> Iterator[Version]:
        """Every version from number `start` on, in either direction."""
        bound = None if start is None else keys.number(start)
        low, high = (None, bound) if newest_first else (bound, None)
        rows = ranges.read(self._table, Range(keys.record(self._tenant, record_id), low, high, newest_first), expect)
        # Going forward it must stop at an uncommitted one: that may be settled, and followed, before the next page.
        return (filter if newest_first else takewhile)(self._committed, map(from_row, rows))

    def text(self, version: Version) -> str:
        """The content as JSON text; `null` for a deletion that keeps none."""
        if version.body is not None:
            return version.body
        data = self._blobs.get(version.blob_name) if version.blob else b"null"
        if data is not None and not version.erased and version.checksum in (None, zlib.crc32(data)):
            return data.decode()
        if version.erased or ((newest := self.current(version.id)) and newest.erased):
            raise Problem(Cause.NOT_FOUND, "The record has been permanently deleted.")
        raise Problem(Cause.STORE_FAILED, "The record's content is missing from the blob store, or damaged.")

    def content(self, version: Version) -> Json:
        return jsontext.loads(self.text(version))

    def resolve(self, version: Version, fates: dict[str, Fate] | None = None) -> Version | None:
        """The version itself or, if it is staged and not committed, the one before.

        A reader of many rows passes `fates`, so that it asks about each transaction once and treats its rows alike.
        """
        if self._committed(version, fates):
            return version
        return self.numbered_many([(version.id, version.number - 1)])[0] if version.previous else None

    def _listed(self, record_ids: Sequence[str]) -> dict[str, Version]:
        """Those of the records that are live. A record's first version says where it is listed."""
        firsts = map(from_row, self._table.get_many([keys.version(self._tenant, r, 1) for r in record_ids]).values())
        places = [first.collection.listing_key(self._tenant, Shelf.LIVE, first.id, first.position) for first in firsts]
        fates: dict[str, Fate] = {}
        shown = (self.resolve(from_row(row), fates) for row in self._table.get_many(places).values())
        return {version.id: version for version in shown if version and version.live}

    def _committed(self, version: Version, fates: dict[str, Fate] | None = None) -> bool:
        if not version.staged:
            return True
        fates = {} if fates is None else fates
        if version.transaction_id not in fates:
            fates[version.transaction_id] = self._transactions.fate(version.transaction_id)
        return fates[version.transaction_id] is Fate.COMMITTED
