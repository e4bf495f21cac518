"""Asking workers on behalf of one commit, whose plan may run several times while each call is made once."""

import uuid
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from everstate import clock, deadline, jsontext
from everstate.compute import Answer, Call, Caller, Compute, Kind
from everstate.families.models.conditions import Subject
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Version, keys

_DEFAULT_MILLISECONDS = 30_000
_SECONDS_TO_COMMIT = 2
_CALL_IDS = uuid.UUID("6d1f0c0e-5b7a-4c58-9a53-0e7e57a7e002")  # workers remember ids, so this must never change


class Callout(NamedTuple):
    """How a workflow names a processor or a function."""

    name: str
    tags: tuple[str, ...]
    attach_entity: bool
    seconds: float
    parameters: str | None

    @classmethod
    def read(cls, name: Json, config: Json) -> "Callout":
        """Takes anything: a stored workflow may be older than the checks of an import."""
        config = config if isinstance(config, dict) else {}
        tags, timeout = config.get("calculationNodesTags") or "", config.get("responseTimeoutMs")
        listed = map(_as_text, tags) if isinstance(tags, list) else _as_text(tags).split(",")
        return cls(
            _as_text(name or ""),
            tuple(filter(None, map(str.strip, listed))),
            config.get("attachEntity") is not False,
            (min(timeout, 2**31) if type(timeout) is int and timeout > 0 else _DEFAULT_MILLISECONDS) / 1000,
            None if config.get("context") in (None, "") else _as_text(config["context"]),
        )


class Workers(NamedTuple):
    """Where a request's calls go, and in whose name. `on_need` hears that it may have to wait for some."""

    compute: Compute
    caller: Caller
    on_need: Callable[[], None] = lambda: None

    @classmethod
    def of(cls, compute: Compute, caller: Principal) -> "Workers":
        roles = ("ROLE_ADMIN",) * caller.admin + ("ROLE_M2M" if caller.key_id else "ROLE_USER",)
        return cls(compute, Caller(caller.user, caller.kind, roles))


NO_WORKERS = Workers(Compute(), Caller(""))


class Calls:
    def __init__(self, workers: Workers, tenant: str) -> None:
        self.workers = workers
        self.tenant = tenant
        self.transaction_id = str(uuid.uuid4())  # a commit's own id holds its time, which is not known yet
        self._outcomes: dict[str, tuple[Json, Answer | Problem]] = {}
        self._shown: dict[str, str | None] = {}

    @cached_property
    def reserve(self) -> float:
        """The seconds kept for the commit. Settled once, or each wait in turn would take most of what is left."""
        return min(deadline.remaining() / 4, _SECONDS_TO_COMMIT)

    def make(self, call: Call, subject: Subject, seconds: float) -> Answer:
        data, outcome = self._outcomes.get(call.id, (None, None))
        if outcome is None or not (data is subject.data or jsontext.same(data, subject.data)):
            self._shown[subject.id] = subject.transaction_id
            try:
                outcome = self.workers.compute.call(call, seconds)
            except Problem as problem:
                outcome = problem
            self._outcomes[call.id] = subject.data, outcome
        if isinstance(outcome, Problem):
            raise outcome
        return outcome

    def require_unchanged(self, current: Version | None) -> None:
        """What a worker did with one version is not done again, unasked, with the next."""
        if current and self._shown.get(current.id, current.transaction_id) != current.transaction_id:
            raise overtaken(current.id)


class Line:
    """The calls about one entity. `origin` tells this write of it from every other, and not from its own repeats."""

    def __init__(
        self, calls: Calls, model: tuple[str, int], origin: Json, before_each: Callable[[], None] = lambda: None
    ) -> None:
        self._calls = calls
        self._model = model
        self._origin = uuid.uuid5(_CALL_IDS, jsontext.dumps([calls.tenant, origin]))
        self._before_each = before_each
        self._made: Counter[str] = Counter()

    def ask(self, kind: Kind, callout: Callout, subject: Subject, workflow: str, transition: str | None) -> Answer:
        self._before_each()
        step = jsontext.dumps([kind, workflow, subject.state, transition, callout.name])
        if kind is not Kind.PROCESSOR:  # it has no effects to guard, and other data makes it another question
            step += keys.digest(jsontext.dumps(subject.data))
        self._made[step] += 1
        call = Call(
            id=str(uuid.uuid5(self._origin, f"{step}{self._made[step]}")),
            kind=kind,
            name=callout.name,
            tenant=self._calls.tenant,
            tags=callout.tags,
            caller=self._calls.workers.caller,
            entity_id=subject.id,
            transaction_id=self._calls.transaction_id,
            workflow=workflow,
            transition=transition,
            parameters=callout.parameters,
            payload=self._payload(subject) if callout.attach_entity else None,
        )
        return self._calls.make(call, subject, callout.seconds)

    def spare_seconds(self) -> float:
        return deadline.remaining() - self._calls.reserve

    def _payload(self, subject: Subject) -> Json:
        meta = {
            "id": subject.id,
            "modelKey": {"name": self._model[0], "version": self._model[1]},
            "state": subject.state or "",
            "creationDate": clock.iso_nanoseconds(subject.created_at),
            "lastUpdateTime": clock.iso_nanoseconds(subject.updated_at),
            "transactionId": subject.transaction_id or self._calls.transaction_id,
        }
        return {"type": "JSON", "data": subject.data, "meta": meta}


def overtaken(entity_id: str) -> Problem:
    message = "Another write changed the entity while its workflow waited for a worker."
    return Problem(Cause.CONTENDED, message, details={"entityId": entity_id})


def _as_text(value: Json) -> str:
    return value if isinstance(value, str) else jsontext.dumps(value)
