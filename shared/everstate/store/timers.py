"""Finds the timers that are due. A timer belongs to a record's newest version; its chore only says when to look.

So a chore that outlives its version, or whose commit was aborted, does no harm, and goes when its time comes.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import msgspec

from everstate import clock
from everstate.store import keys, restoring
from everstate.store.chores import Chore
from everstate.store.transactions import Fate, Transactions
from everstate.store.version import Timer, Version
from everstate.store.versions import Versions
from everstate.table import ABSENT, Check, ConditionFailed, Put, Range, Row, Table, TotalIs, ranges

RETRY = 30 * clock.SECOND

_KIND = "timer"
_GROUP = "#timers"
_READ_AT_ONCE = 100


class Alarm(NamedTuple):
    """A timer's chore, as it was read."""

    chore: Chore
    row: Row

    @classmethod
    def of(cls, row: Row) -> "Alarm":
        return cls(msgspec.json.decode(row.meta or "", type=Chore), row)

    @property
    def record_id(self) -> str:
        return str(self.chore.subject[0])

    @property
    def next_try(self) -> int:
        return self.row.total or 0

    @property
    def is_retry(self) -> bool:
        return self.next_try > max(self.chore.at, 1)

    def timer_in(self, version: Version) -> Timer | None:
        return next((timer for timer in version.timers if _id(version, timer) == self.chore.id), None)


def chore(version: Version, timer: Timer) -> Chore:
    subject = version.id, version.number, version.staged
    return Chore(_KIND, version.tenant, version.due(timer), subject, _id(version, timer))


def put(version: Version, timer: Timer) -> Put:
    action = chore(version, timer).put(version.transaction_id)
    action.row.total = version.due(timer) or 1
    action.row.group = keys.sharded(keys.group(version.tenant, _GROUP), version.id)
    return action


def lapse_id(version: Version, timer: Timer) -> str:
    """A record with this id says that the timer is spent, though its version is still the newest."""
    return f"{_KIND}:{_id(version, timer)}"


def not_lapsed(version: Version, timer: Timer) -> Check:
    return Check(keys.version(version.tenant, lapse_id(version, timer), 1), ABSENT)


def due(table: Table) -> Iterator[Alarm]:
    """Every tenant's, in turn. None while a restore may have brought back a chore and not yet its record."""
    now = clock.now()
    shards = [Range(shard, high=keys.time(now + 1)) for shard in keys.all_shards(keys.chores(_KIND))]
    alarms = _in_turn(Alarm.of(row) for row in ranges.merge(table, shards, _READ_AT_ONCE) if (row.total or 0) <= now)
    while (batch := list(islice(alarms, _READ_AT_ONCE))) and not restoring.is_under_way(table):
        yield from batch


def of_tenant(table: Table, tenant: str, after: str | None, expect: int) -> Iterator[Alarm]:
    shards = [Range(shard, after, on_index=True) for shard in keys.all_shards(keys.group(tenant, _GROUP))]
    return (Alarm.of(row) for row in ranges.through_index(table, shards, expect) if row.sk != after)


def confirm(table: Table, versions: Versions, transactions: Transactions, alarm: Alarm) -> tuple[Version, Timer] | None:
    """The timer behind a chore. If there is none and can be none, the chore is removed."""
    record_id, number, staged = alarm.chore.subject
    version = versions.current(record_id)
    if version is None or version.number < number:
        # A read can see half a transaction, so only an abort proves that the version will not come.
        if not (staged and transactions.abort(alarm.row.tag or "", only_if_overdue=True) is Fate.ABORTED):
            return None
    elif (timer := alarm.timer_in(version)) and not versions.numbered(lapse_id(version, timer), 1):
        return version, timer
    table.transact([alarm.chore.done()])
    return None


def stands(versions: Versions, version: Version, timer: Timer) -> bool:
    newest = versions.current(version.id)
    return newest is not None and newest.number == version.number and not versions.numbered(lapse_id(version, timer), 1)


def postpone(table: Table, alarm: Alarm) -> bool:
    """False if someone else has, or has removed the chore."""
    with suppress(ConditionFailed):
        table.transact([Put(msgspec.structs.replace(alarm.row, total=clock.now() + RETRY), TotalIs(alarm.next_try))])
        return True
    return False


def _in_turn(alarms: Iterable[Alarm]) -> Iterator[Alarm]:
    """Those that keep failing are the oldest, and would else be first for ever."""
    retries = []
    for alarm in alarms:
        if alarm.is_retry:
            retries.append(alarm)
        else:
            yield alarm
    yield from sorted(retries, key=lambda alarm: alarm.next_try)


def _id(version: Version, timer: Timer) -> str:
    return keys.digest(f"{version.transaction_id}#{keys.part(version.id)}#{timer.name}")[:32]
