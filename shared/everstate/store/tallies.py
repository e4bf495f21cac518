"""Exact counts, by key, that cut across collections: the public assets, the projects in which a user has a role.

A tally is a base row, counted once from the records, plus slots that each commit adjusts. Whoever needs it first
counts the base, and a writer does so before it commits. So no change can slip past the count, not even behind the
trailing index, and a store that has no tally yet needs no migration.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import msgspec

from everstate.store import counts, keys
from everstate.store.commit import Commit
from everstate.table import ABSENT, Add, ConditionFailed, Put, Range, Row, Table, ranges

KIND = "tally"
BASE = "base"


class Tally(NamedTuple):
    table: Table
    partition: str
    recount: Callable[[], Iterable[str]]  # a key for each record that counts, found the slow way

    def read(self) -> Counter[str]:
        """The keys whose count is above 0."""
        rows = list(ranges.read(self.table, Range(self.partition)))
        if not any(row.sk == BASE for row in rows):
            base = Counter(self.recount())
            base.subtract(summed(rows))
            with suppress(ConditionFailed):  # another was first, and only that count is sure to precede every change
                self.table.transact([_base(self.partition, base)])
            return self.read()
        return +summed(rows)

    def adjust(self, commit: Commit, record_id: str, key: str, amount: int) -> None:
        """Call it at most once in a commit."""
        self.read()
        commit.also(addition(self.partition, key, amount, keys.shard(record_id, len(counts.SLOTS))))


def partition(tenant: str, *names: str) -> str:
    return keys.partition(tenant, KIND, *names)


def begin(commit: Commit, tally_partition: str) -> None:
    """For a tally that is known to be empty, which spares its first reader the count."""
    commit.also(Put(_base(tally_partition, Counter()).row))


def addition(tally_partition: str, key: str, amount: int, slot: int = 0) -> Add:
    return Add((tally_partition, f"{key}#{counts.SLOTS[slot]}"), amount)


def summed(rows: Iterable[Row]) -> Counter[str]:
    total: Counter[str] = Counter()
    for row in rows:
        if row.sk == BASE:
            total.update(msgspec.json.decode(row.meta or "", type=dict[str, int]))
        else:
            total[row.sk.rpartition("#")[0]] += row.total or 0
    return total


def _base(tally_partition: str, counted: Counter[str]) -> Put:
    return Put(Row(tally_partition, BASE, msgspec.json.encode(dict(counted)).decode()), when=ABSENT)
