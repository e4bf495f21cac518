"""Timers that came due and made no transition. The entity gets no version for that, so each is a record of its own."""

from everstate import clock
from everstate.families.models.model import FAMILY_NAME
from everstate.families.models.trail import Trail
from everstate.store import SHARED, Collection, Commit, TenantStore, Timer, Version, timers

KIND = "timer"

_LAPSES = Collection(FAMILY_NAME, "timers", kind=KIND, shards=SHARED)


def record(commit: Commit, entity: Version, timer: Timer, trail: Trail) -> None:
    commit.at = max(commit.at, entity.at + 1)
    commit.require_unchanged(entity)
    commit.also(timers.chore(entity, timer).done())
    lapse_id = timers.lapse_id(entity, timer)
    commit.create(_LAPSES, lapse_id, None, parent=entity.id, action="timer.lapsed", details={"trail": trail.steps})


def of(store: TenantStore, entity: Version) -> dict[str, Version]:
    """By transition, those of the timers that this version set."""
    due = [timer for timer in entity.timers if entity.due(timer) <= clock.now()]
    found = store.versions.current_many([timers.lapse_id(entity, timer) for timer in due])
    return {timer.name: lapse for timer, lapse in zip(due, found, strict=True) if lapse}
