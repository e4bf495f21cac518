"""The scheduled transitions that are waiting."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from everstate import limits
from everstate.families.models import pending
from everstate.families.models.model import ModelKey
from everstate.web import Input, Request, Routes, cursors
from everstate.web.validation import clamped

from .wire import ModelReference, reference, timestamp

routes = Routes()


class TimerPaging(Input):
    cursor: str | None = None
    limit: Annotated[int, Field(ge=1), clamped(limits.PAGE_SIZE)] = 100


class PendingTimer(TypedDict):
    entityId: str
    modelKey: ModelReference
    state: str
    transition: str
    scheduledTime: str
    expiryTime: str | None
    retryTime: str | None  # set while an attempt is under way, and after one has failed
    user: str


class PendingTimers(TypedDict):
    items: list[PendingTimer]
    nextCursor: str | None


@routes.get("/api/timers")
def list_timers(request: Request, query: TimerPaging) -> PendingTimers:
    """List the tenant's pending timers, soonest first. For admins."""
    request.caller.require_admin()
    after: pending.Place | None = cursors.decode(query.cursor, pending.Place)
    taken, more = cursors.take(pending.timers_of(request.store, after, query.limit + 1), query.limit)
    return {"items": list(map(_shown, taken)), "nextCursor": cursors.encode(taken[-1].place) if more else None}


def _shown(waiting: pending.Pending) -> PendingTimer:
    entity, timer, alarm = waiting
    due = entity.due(timer)
    return {
        "entityId": entity.id,
        "modelKey": reference(ModelKey.of(entity)),
        "state": entity.state or "",
        "transition": timer.name,
        "scheduledTime": timestamp(due),
        "expiryTime": None if timer.grace is None else timestamp(due + timer.grace),
        "retryTime": timestamp(alarm.next_try) if alarm.next_try > due + 1 else None,
        "user": entity.actor,
    }
