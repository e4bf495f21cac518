"""The row that decides a large commit, and the manifest of what it touches."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

import msgspec
from msgspec import Struct

from everstate import clock
from everstate.store import keys
from everstate.store.version import Collection, Version
from everstate.table import ABSENT, Action, ConditionFailed, Put, Range, Row, Table, TagIs, quotas, ranges

FEED = "commit"
LONGEST_OPEN_SECONDS = 120

_TOUCHES_PER_ROW = 100  # even with the longest names, a row stays under 400 KB
_MANIFEST_LIFE = 7 * clock.DAY  # well past the stream's and a receipt's 24 hours


class Fate(StrEnum):
    OPEN = "open"
    COMMITTED = "committed"
    ABORTED = "aborted"


class Transaction(Struct, frozen=True):
    tenant: str
    id: str
    deadline: int

    def row(self, fate: Fate) -> Row:
        meta = msgspec.json.encode(self).decode()
        feed = FEED if fate is Fate.COMMITTED else None
        return Row(*keys.transaction(self.tenant, self.id), meta, tag=fate.value, feed=feed)

    def settle(self, fate: Fate) -> Put:
        return Put(self.row(fate), when=TagIs(Fate.OPEN.value))


class Touch(NamedTuple):
    id: str
    number: int
    position: str
    blob: bool
    collection: Collection


class _ManifestRow(Struct):
    collections: list[Collection]
    touches: list[tuple[str, int, str, bool, int]]


def from_row(row: Row) -> Transaction:
    return msgspec.json.decode(row.meta or "", type=Transaction)


class Transactions:
    def __init__(self, table: Table, tenant: str, settled: dict[tuple[str, str], Fate]) -> None:
        self._table = table
        self._tenant = tenant
        self._settled = settled

    def fate(self, transaction_id: str) -> Fate:
        """A settled fate never changes, so it is remembered."""
        if known := self._settled.get((self._tenant, transaction_id)):
            return known
        row = self._table.get(keys.transaction(self._tenant, transaction_id))
        fate = Fate(row.tag or "") if row else Fate.ABORTED
        if row and fate is not Fate.OPEN:
            self._settled[self._tenant, transaction_id] = fate
        return fate

    def abort(self, transaction_id: str, *, only_if_overdue: bool = False) -> Fate:
        """Returns the fate that stands afterwards, which may be a commit that got in first."""
        if known := self._settled.get((self._tenant, transaction_id)):
            return known
        row = self._table.get(keys.transaction(self._tenant, transaction_id))
        if row and row.tag == Fate.OPEN:
            transaction = from_row(row)
            if only_if_overdue and clock.now() <= transaction.deadline:
                return Fate.OPEN
            with suppress(ConditionFailed):
                self._table.transact([transaction.settle(Fate.ABORTED)])
        return self.fate(transaction_id)

    def opening(self, transaction: Transaction, versions: Sequence[Version], chore: Action) -> list[list[Action]]:
        """What to write, in order, before anything is staged, so that a sweep can find all that a crash leaves."""
        rows = [
            Put(self._manifest_row(transaction, start, versions[start : start + _TOUCHES_PER_ROW]))
            for start in range(0, len(versions), _TOUCHES_PER_ROW)
        ]
        actions: list[Action] = [Put(transaction.row(Fate.OPEN), when=ABSENT), chore, *rows]
        return list(quotas.pack(actions, lambda action: [action]))

    def touches(self, transaction_id: str) -> Iterator[list[Touch]]:
        """In the order they were written, a hundred at a time."""
        partition, low = keys.manifest(self._tenant, transaction_id, 0)
        for row in ranges.read(self._table, Range(partition, low), expect=10):
            manifest = msgspec.json.decode(row.meta or "", type=_ManifestRow)
            yield [Touch(*touch[:4], manifest.collections[touch[4]]) for touch in manifest.touches]

    def _manifest_row(self, transaction: Transaction, index: int, versions: Sequence[Version]) -> Row:
        places = {collection: place for place, collection in enumerate(dict.fromkeys(v.collection for v in versions))}
        touches = [(v.id, v.number, v.position, v.blob, places[v.collection]) for v in versions]
        return Row(
            *keys.manifest(self._tenant, transaction.id, index),
            meta=msgspec.json.encode(_ManifestRow(list(places), touches)).decode(),
            expires=(transaction.deadline + _MANIFEST_LIFE) // clock.SECOND,
        )
