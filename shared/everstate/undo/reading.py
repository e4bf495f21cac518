"""Keeps a plan that reads many records from deciding on half of a commit that lands meanwhile.

The plan's own commit guards only the records that it writes. These look at the others again, and raise `LostRace`.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from everstate.query import changes
from everstate.store import Collection, TenantStore, Version, counts
from everstate.store.commit import LostRace
from everstate.undo import steps
from everstate.undo.steps import Step

_END_OF_TIME = 10**17 - 1


def lean(version: Version) -> Version:
    return replace(version, body=None, details=None)


def require_current(store: TenantStore, known: Sequence[Version]) -> None:
    if known and any(new.number != old.number for old, new in zip(known, store.versions.newest_of(known), strict=True)):
        raise LostRace


def changed_since(store: TenantStore, collection: Collection, at: int) -> Iterator[Step]:
    """Each record's version at that time and its current one, where they differ.

    A commit that is missed altogether counts as a later one, so a steady stream of writes need not hold the plan up.
    """
    read_slots = partial(counts.Slots.read, store.table, store.tenant, collection)
    slots, seen = read_slots(), dict[str, Version]()
    for then, current in _changed(store, collection, at):
        seen[current.id] = lean(current)
        yield then, current
    quiet = slots.fenced and slots.stamp == read_slots().stamp
    if seen and not quiet and _saw_part_of_a_commit(store, collection, at, seen):
        raise LostRace


def _changed(store: TenantStore, collection: Collection, at: int) -> Iterator[Step]:
    return ((then, current) for then, current in changes.between(store, collection, at, _END_OF_TIME) if current)


def _saw_part_of_a_commit(store: TenantStore, collection: Collection, at: int, seen: Mapping[str, Version]) -> bool:
    """A commit of which one reading shows any part has happened, so the next reading shows all of it."""
    missed = {
        version.transaction_id: version.at
        for then, current in _changed(store, collection, at)
        if current.id not in seen or seen[current.id].number < current.number
        for _, version in steps.between(store, seen.get(current.id, then), current)
    }
    earliest = min(missed.values(), default=_END_OF_TIME)
    return any(
        version.transaction_id in missed
        for current in seen.values()
        if current.at >= earliest
        for _, version in steps.between(store, store.versions.as_of(current, earliest - 1), current)
    )
