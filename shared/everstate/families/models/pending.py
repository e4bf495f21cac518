"""The timers that are still to fire."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, NamedTuple, TypeAlias

from msgspec import Meta

from everstate.store import TenantStore, Timer, Version, timers
from everstate.store.timers import Alarm

Place: TypeAlias = Annotated[str, Meta(pattern=r"^[0-9]{17}#[0-9a-f]{32}$")]


class Pending(NamedTuple):
    entity: Version
    timer: Timer
    alarm: Alarm

    @property
    def place(self) -> Place:
        return self.alarm.row.sk


def timers_of(store: TenantStore, after: Place | None, expect: int) -> Iterator[Pending]:
    """Soonest first. They are found through the index, so one that has just been set may be missing."""
    alarms = timers.of_tenant(store.table, store.tenant, after, expect)
    while batch := list(islice(alarms, max(expect, 100))):
        for alarm, entity in zip(batch, store.versions.current_many([each.record_id for each in batch]), strict=True):
            if entity and (timer := alarm.timer_in(entity)):
                yield Pending(entity, timer, alarm)
