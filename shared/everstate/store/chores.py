"""Work that must outlive the request that causes it. A chore is written in that request's commit."""

import uuid
from collections.abc import Iterator
from itertools import islice
from typing import Any

import msgspec
from msgspec import Struct, field

from everstate.store import keys, restoring
from everstate.table import Delete, Key, Put, Range, Row, Table, ranges

TIDY = "tidy"
ERASE = "erase"
EVER = 10**17  # a time by which every chore is due

_READ_AT_ONCE = 100


class Chore(Struct, frozen=True):
    kind: str
    tenant: str
    at: int
    subject: Any
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def key(self) -> Key:
        return keys.sharded(keys.chores(self.kind), self.id), f"{keys.time(self.at)}#{self.id}"

    def put(self, transaction_id: str | None = None) -> Put:
        """Tagged with the commit that calls for it, so that a backup holds both or neither."""
        return Put(Row(*self.key, meta=msgspec.json.encode(self).decode(), tag=transaction_id))

    def done(self) -> Delete:
        return Delete(self.key)


def due(table: Table, kind: str, before: int) -> Iterator[Chore]:
    """Every tenant's chores of one kind, oldest first. None during a restore: their records may be missing."""
    shards = [Range(shard, high=keys.time(before)) for shard in keys.all_shards(keys.chores(kind))]
    rows = ranges.merge(table, shards, expect=_READ_AT_ONCE)
    # Asked after reading, so that a restore which begins meanwhile is seen.
    while (batch := list(islice(rows, _READ_AT_ONCE))) and not restoring.is_under_way(table):
        yield from (msgspec.json.decode(row.meta or "", type=Chore) for row in batch)
