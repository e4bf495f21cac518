"""An entity's audit trail. It is read from the entity's versions, so it never trails a write."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NotRequired
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate import limits
from everstate.families.models import lapses, reading, trail
from everstate.problem import Cause, Problem
from everstate.store import ENTITY, TenantStore, Version, ids
from everstate.web import Input, Request, Routes, cursors
from everstate.web.validation import Instant, clamped

from .wire import timestamp

_AUDIT = "/api/audit/entity/{entity_id}"
_NO_REASON = "criterion did not match"
_STEPS = {
    trail.SKIPPED: ("WORKFLOW_SKIP", "The criterion of the workflow '{}' was not met."),
    trail.FOUND: ("WORKFLOW_FOUND", "The workflow '{}' was chosen."),
    trail.MADE: ("TRANSITION_MAKE", "The transition '{}' was made."),
    trail.UNMET: ("TRANSITION_NOT_MATCH_CRITERION", "The criterion of the transition '{}' was not met."),
    trail.PAUSED: ("PAUSE_FOR_PROCESSING", "The transition '{}' waited for its processors."),
    trail.PROCESSED: ("STATE_PROCESS_RESULT", "The processor '{}' was called."),
    trail.ARMED: ("SCHEDULED_TRANSITION_ARM", "The timer of the transition '{}' was set."),
    trail.FIRED: ("SCHEDULED_TRANSITION_FIRE", "The timer of the transition '{}' fired."),
    trail.EXPIRED: ("SCHEDULED_TRANSITION_EXPIRE", "The timer of the transition '{}' expired."),
    trail.CANCELLED: ("SCHEDULED_TRANSITION_CANCEL", "The timer of the transition '{}' was cancelled."),
    trail.CUT: ("TRAIL_TRUNCATED", "The steps from '{}' on were too many to record."),
}

Place = tuple[int, cursors.Count]  # a version's time, and an event's place among that version's

routes = Routes()


class AuditFilter(Input):
    eventType: list[Literal["EntityChange", "StateMachine", "System"]] | None = None
    severity: Literal["DEBUG", "INFO", "WARN", "ERROR"] = "INFO"
    transactionId: UUID | None = None
    fromUtcTime: Instant | None = None
    toUtcTime: Instant | None = None
    cursor: str | None = None
    limit: Annotated[int, Field(ge=1), clamped(limits.PAGE_SIZE)] = 20


class EntityAuditEvent(TypedDict):
    auditEventType: str
    severity: str
    utcTime: str
    microsTime: int
    entityId: str
    transactionId: str
    changeType: NotRequired[str]
    actor: NotRequired[dict[str, str]]
    system: NotRequired[bool]
    eventType: NotRequired[str]
    state: NotRequired[str]
    details: NotRequired[str]
    data: NotRequired[dict[str, Any]]


class EntityAuditPagination(TypedDict):
    hasNext: bool
    nextCursor: str | None


class EntityAuditPage(TypedDict):
    items: list[EntityAuditEvent]
    pagination: EntityAuditPagination


@routes.get(_AUDIT)
def list_entity_audit_events(request: Request, entity_id: UUID, query: AuditFilter) -> EntityAuditPage:
    """List an entity's changes and workflow steps, newest first."""
    after: Place | None = cursors.decode(query.cursor, Place)
    events = (
        (event, (version.at, index))
        for version in _versions(request.store, str(entity_id), query, after and after[0])
        for index, event in enumerate(_events(version))
        if not (after and version.at == after[0] and index <= after[1])
        and event["severity"] == query.severity
        and (not query.eventType or event["auditEventType"] in query.eventType)
    )
    taken, more = cursors.take(events, query.limit)
    cursor = cursors.encode(taken[-1][1]) if more else None
    return {"items": [event for event, _ in taken], "pagination": {"hasNext": more, "nextCursor": cursor}}


@routes.get(f"{_AUDIT}/workflow/{{transaction_id}}/finished")
def get_workflow_outcome(request: Request, entity_id: UUID, transaction_id: UUID) -> EntityAuditEvent:
    """Read the state in which a transaction left an entity."""
    for version in _versions(request.store, str(entity_id), AuditFilter(transactionId=transaction_id), None):
        if version.live and version.collection.kind == ENTITY:
            return _workflow_events(version)[-1]
    raise Problem(Cause.NOT_FOUND, "That transaction ran no workflow on this entity.", code="ENTITY_NOT_FOUND")


def _versions(store: TenantStore, entity_id: str, query: AuditFilter, resume_at: int | None) -> Iterator[Version]:
    since, until = [query.fromUtcTime], [resume_at, None if query.toUtcTime is None else query.toUtcTime - 1]
    if query.transactionId:
        at = ids.transaction_time(store.tenant, query.transactionId) or 0
        since.append(at)
        until.append(at)
    earliest = max((at for at in since if at is not None), default=0)
    latest = min((at for at in until if at is not None), default=None)
    for version in reading.past(store, entity_id, latest, query.limit + 1):
        # The timers that a version set can have lapsed only after it, and before the next.
        for each in [*sorted(lapses.of(store, version).values(), key=lambda lapse: -lapse.at), version]:
            if each.at < earliest:
                return
            wanted = query.transactionId is None or each.transaction_id == str(query.transactionId)
            if wanted and (latest is None or each.at <= latest):
                yield each


def _events(version: Version) -> list[EntityAuditEvent]:
    if version.collection.kind == lapses.KIND:
        return _trail_events(version)[-1:]
    change = _event(version, "EntityChange")
    change["changeType"] = "DELETE" if not version.live else "UPDATE" if version.previous else "CREATE"
    change["actor"] = {"id": version.actor, "name": version.actor, "legalId": version.tenant}
    change["system"] = "by_timer" in (version.details or {})
    return [change, *reversed(_workflow_events(version))] if version.live else [change]


def _workflow_events(version: Version) -> list[EntityAuditEvent]:
    """In the order they happened."""
    before = version.previous.state if version.previous else None
    return [
        _step(version, "STATE_MACHINE_START", before, "The workflow started.", {}),
        *_trail_events(version),
        _step(version, "STATE_MACHINE_FINISH", version.state, "The workflow finished.", {"success": True}),
    ]


def _trail_events(version: Version) -> list[EntityAuditEvent]:
    armed: list[Any] = [
        [trail.ARMED, t.name, version.state, {"scheduledTime": version.due(t) // 1000}] for t in version.timers
    ]
    events, workflow = [], None
    for what, name, state, *facts in [*(version.details or {}).get("trail", ()), *armed]:
        workflow = name if what == trail.FOUND else workflow
        kind, sentence = _STEPS[what]
        data = _data(what, name, state, workflow) | dict(*facts)
        events.append(_step(version, kind, state, sentence.format(name), data))
    return events


def _data(what: str, name: str, state: str | None, workflow: str | None) -> dict[str, Any]:
    """What a step's own facts add to, or override."""
    match what:
        case trail.FOUND:
            return {"workflow": name, "workflowName": name}
        case trail.SKIPPED:
            return {"workflow": name, "workflowName": name, "reason": _NO_REASON}
        case trail.UNMET:
            return {"workflowName": workflow, "transition": name, "reason": _NO_REASON}
        case trail.PROCESSED:
            return {}
        case trail.ARMED | trail.FIRED | trail.EXPIRED | trail.CANCELLED:
            return {"transition": name, "sourceState": state}
    return {"transition": name}


def _step(version: Version, kind: str, state: str | None, details: str, data: dict[str, Any]) -> EntityAuditEvent:
    event = _event(version, "StateMachine")
    event.update({"eventType": kind, "state": state or "", "details": details, "data": data})
    return event


def _event(version: Version, kind: str) -> EntityAuditEvent:
    return {
        "auditEventType": kind,
        "severity": "INFO",
        "utcTime": timestamp(version.at),
        "microsTime": version.at,
        "entityId": version.parent or version.id,
        "transactionId": version.transaction_id,
    }
