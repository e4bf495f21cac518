"""The commits that a collection's column index does not hold yet. Each leaves a row here, in the commit itself."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import msgspec

from everstate.store import keys
from everstate.store.transactions import Fate, Transactions
from everstate.store.version import Collection, Version, from_row
from everstate.table import Key, Put, Range, Row, Table, ranges

_decoder = msgspec.json.Decoder(list[tuple[str, int]])


class Entry(NamedTuple):
    key: Key
    size: int  # in versions
    listed: list[tuple[str, int]] | None  # None for a large commit, whose manifest lists them

    @property
    def transaction_id(self) -> str:
        return self.key[1]


class Lost(Exception):
    """A large commit's manifest expired before the index took it in."""


def put(tenant: str, collection: Collection, versions: Sequence[Version]) -> Put:
    listed = None if versions[0].staged else msgspec.json.encode([(v.id, v.number) for v in versions]).decode()
    return Put(Row(collection.prefix(tenant, "tail"), versions[0].transaction_id, listed, total=len(versions)))


class Tail:
    def __init__(self, table: Table, tenant: str, transactions: Transactions, collection: Collection) -> None:
        self._table = table
        self._tenant = tenant
        self._transactions = transactions
        self._collection = collection

    def entries(self, most: int) -> list[Entry]:
        """Oldest first, and one more than `most` if there are more."""
        rows = ranges.read(self._table, Range(self._collection.prefix(self._tenant, "tail")), most + 1)
        return [
            Entry(row.key, row.total or 0, _decoder.decode(row.meta) if row.meta else None)
            for row, _ in zip(rows, range(most + 1), strict=False)
        ]

    def versions(self, entries: Sequence[Entry]) -> dict[Key, list[Version]]:
        """By entry. A read can see half of a transaction: a commit of which not all shows yet is left out."""
        named = self._table.gather([partial(self._named, entry) for entry in entries if entry.listed is None])
        large = iter(named)
        wanted = {
            entry.key: [keys.version(self._tenant, *pair) for pair in entry.listed or next(large)] for entry in entries
        }
        rows = self._table.get_many(list(chain.from_iterable(wanted.values())))
        return {
            key: [from_row(rows[each]) for each in own]
            for key, own in wanted.items()
            if own and all(each in rows and rows[each].tag == key[1] for each in own)
        }

    def discard(self, entries: Sequence[Entry]) -> None:
        self._table.discard([entry.key for entry in entries])

    def _named(self, entry: Entry) -> list[tuple[str, int]]:
        if self._transactions.fate(entry.transaction_id) is not Fate.COMMITTED:
            return []
        touches = chain.from_iterable(self._transactions.touches(entry.transaction_id))
        named = [(touch.id, touch.number) for touch in touches if touch.collection == self._collection]
        if len(named) != entry.size:
            raise Lost
        return named
