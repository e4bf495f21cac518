"""Which gRPC workers are connected. Whoever holds a worker's stream renews its row, so a dead holder's rows lapse."""

import msgspec
from msgspec import Struct

from everstate import clock
from everstate.store import keys
from everstate.table import Delete, Put, Range, Row, Table, ranges

LEASE_SECONDS = 10
RENEWAL_SECONDS = 3


class Worker(Struct, frozen=True):
    id: str
    tenant: str
    tags: tuple[str, ...]
    user: str
    key_id: str
    joined_at: int
    bridge: str | None  # None under `everstate serve`, whose processes reach their workers without the table


def renew(table: Table, worker: Worker) -> None:
    expires = clock.now() // clock.SECOND + 1 + LEASE_SECONDS
    meta = msgspec.json.encode(worker).decode()
    table.transact([Put(Row(keys.workers(worker.tenant), worker.id, meta, expires=expires))])


def remove(table: Table, worker: Worker) -> None:
    table.transact([Delete((keys.workers(worker.tenant), worker.id))])


def connected(table: Table, tenant: str) -> list[Worker]:
    """By id."""
    now, rows = clock.now() // clock.SECOND, ranges.read(table, Range(keys.workers(tenant)))
    return [msgspec.json.decode(row.meta or "", type=Worker) for row in rows if (row.expires or 0) > now]
