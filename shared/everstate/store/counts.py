"""A collection's exact total, spread over slots so that writers seldom collide.

The slots double as a fence. Each carries the revision of the rules that govern the collection (a model, a dataset's
properties). A write checks the one slot it touches anyway, and a change of rules rewrites them all. So a write made
under outdated rules fails, and no row is shared by every write.

A mark after the revision says that the collection has a column index, so that each commit must add to its tail. A
writer that does not know the mark fails the fence. One that checks no fence, as release 1.0 did to delete, shows all
the same: it changes a slot's total and not its echo.
"""

import random
from typing import NamedTuple

from msgspec import Struct

from everstate.memo import Memo
from everstate.store.version import Collection
from everstate.table import Action, Add, Check, Condition, Range, Row, StampIs, Table, TagIs, TotalIs, ranges

SLOTS = [f"{slot:02d}" for slot in range(16)]
MARK = "+tail"

# A fenced commit adds this and its amount to the slot's echo. That is kept in `expires`, the only other number that a
# row of format 1 may have, and so one step is five centuries.
_ECHO_STEP = 2**34

_marked: Memo[str, bool] = Memo(10_000)  # by partition. Only a guess: the fence refuses a wrong one


class Adjustment(Struct):
    """What one commit does to one collection's slots."""

    amount: int = 0
    writes: bool = False  # it adds versions to the collection
    relies_on: str | None = None
    revises_to: str | None = None
    as_counted: dict[str, int] | None = None  # the slots must still hold exactly this
    as_echoed: dict[str, int | None] | None = None  # and here, these echoes: no fenced commit has landed since


class Slots(NamedTuple):
    """They are not read at one instant."""

    rows: list[Row]

    @classmethod
    def read(cls, table: Table, tenant: str, collection: Collection) -> "Slots":
        slots = cls(list(ranges.read(table, Range(name := partition(tenant, collection)))))
        if slots.tailed or name in _marked:
            _marked[name] = slots.tailed
        return slots

    @property
    def total(self) -> int:
        return max(0, sum(row.total or 0 for row in self.rows))

    @property
    def revision(self) -> str | None:
        """None if the collection has no fence, or its rules are changing just now."""
        tags = {row.tag for row in self.rows}
        return revision_in(tags.pop()) if len(self.rows) == len(SLOTS) and len(tags) == 1 else None

    @property
    def fenced(self) -> bool:
        return self.revision is not None

    @property
    def tailed(self) -> bool:
        return len(self.rows) == len(SLOTS) and all((row.tag or "").endswith(MARK) for row in self.rows)

    @property
    def drift(self) -> tuple[int, ...]:
        """It changes only when a write that checks no fence changes the total."""
        return tuple(((row.total or 0) - (row.expires or 0)) % _ECHO_STEP for row in self.rows)

    @property
    def stamp(self) -> list[tuple[int | None, int | None]]:
        """It changes with every fenced commit."""
        return [(row.total, row.expires) for row in self.rows]

    def switch_tail(self, *, on: bool) -> list[Action]:
        wanted = {row.key: (row.tag, f"{revision_in(row.tag)}{MARK * on}") for row in self.rows if row.tag}
        return [Add(key, 0, TagIs(old), new) for key, (old, new) in wanted.items() if on or old != new]


def revision_in(tag: str | None) -> str | None:
    return tag and tag.removesuffix(MARK)


def partition(tenant: str, collection: Collection) -> str:
    return collection.prefix(tenant, "count")


def read(table: Table, tenant: str, collection: Collection) -> dict[str, int]:
    return {row.sk: row.total or 0 for row in ranges.read(table, Range(partition(tenant, collection)))}


def seems_tailed(tenant: str, collection: Collection, adjustment: Adjustment) -> bool:
    fenced = adjustment.relies_on is not None and adjustment.as_counted is None
    return fenced and _marked.get(partition(tenant, collection), False)


def actions(tenant: str, collection: Collection, adjustment: Adjustment, tailed: bool = False) -> list[Action]:
    slots, mark = partition(tenant, collection), MARK * tailed
    chosen = random.choice(SLOTS)
    fence = None if adjustment.relies_on is None else TagIs(adjustment.relies_on + mark)
    echo = _ECHO_STEP + adjustment.amount if fence and adjustment.writes else 0

    def unmoved(slot: str) -> Condition | None:
        if adjustment.as_counted is not None:
            return TotalIs(adjustment.as_counted.get(slot, 0))
        return StampIs(fence.tag, adjustment.as_echoed[slot]) if fence and adjustment.as_echoed else fence

    if adjustment.revises_to is not None:
        return [
            Add(
                (slots, slot),
                adjustment.amount if slot == chosen else 0,
                when=unmoved(slot),
                tag=adjustment.revises_to + mark,
                postpone=echo if slot == chosen else 0,
            )
            for slot in SLOTS
        ]
    if adjustment.amount or echo:
        return [Add((slots, chosen), adjustment.amount, when=fence, postpone=echo)]
    return [Check((slots, chosen), fence)] if fence else []
