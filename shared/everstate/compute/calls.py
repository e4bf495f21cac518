"""What a worker is asked and what it answers. Every transport carries the same two JSON bodies, which are Cyoda's."""

from collections.abc import Collection
from enum import StrEnum
from typing import Literal

from msgspec import Struct

from everstate.jsontext import Json


class Kind(StrEnum):
    """Each value is the word in its events' names: `Entity…CalculationRequest`."""

    PROCESSOR = "Processor"
    CRITERION = "Criteria"
    SCHEDULE = "Function"


class Caller(Struct, frozen=True):
    """Who caused a call."""

    id: str
    kind: Literal["user", "service", "system"] = "user"
    roles: tuple[str, ...] = ()


class Call(Struct, frozen=True, kw_only=True):
    id: str  # a UUID that is the same whenever the same step is repeated, so two open calls may share one
    kind: Kind
    name: str
    tenant: str
    tags: tuple[str, ...]
    caller: Caller
    entity_id: str
    transaction_id: str
    workflow: str
    transition: str | None  # None for a workflow's own criterion
    parameters: str | None = None
    payload: Json = None  # `{type, data, meta}`, unless the workflow leaves it out. Encode it with `jsontext`

    def suits(self, tags: Collection[str]) -> bool:
        """Whether a worker with these tags may take the call."""
        return not self.tags or any(tag in tags for tag in self.tags)

    @property
    def event_type(self) -> str:
        return f"Entity{self.kind}CalculationRequest"

    def request(self) -> dict[str, Json]:
        prefix = self.kind.lower()
        body = {
            "id": self.id,
            "requestId": self.id,
            "success": True,
            f"{prefix}Id": self.name,
            f"{prefix}Name": self.name,
            "entityId": self.entity_id,
            "transactionId": self.transaction_id,
            "workflow": {"id": self.workflow, "name": self.workflow},
            "transition": self.transition and {"id": self.transition, "name": self.transition},
            "parameters": self.parameters,
            "payload": self.payload,
        }
        if self.kind is Kind.CRITERION:
            body["target"] = "TRANSITION" if self.transition else "WORKFLOW"
        return {name: value for name, value in body.items() if value is not None}


class Answer(Struct, frozen=True, kw_only=True):
    success: bool
    error: str | None = None
    data: Json = None  # a processor's new payload; None means no change
    matches: bool = False
    reason: str | None = None
    result_kind: str | None = None
    result: Json = None

    @classmethod
    def read(cls, body: Json) -> "Answer":
        """From a response parsed by `jsontext.parse`. Anything that is not of that shape is a failure."""
        if not isinstance(body, dict):
            return cls(success=False, error="The answer is not a JSON object.")
        payload, error, matches = body.get("payload"), body.get("error"), body.get("matches")
        if body.get("success") is not True:
            return cls(success=False, error=_text(error.get("message") if isinstance(error, dict) else error))
        if not isinstance(payload, dict | None) or not isinstance(matches, bool | None):
            return cls(success=False, error="The answer's payload must be an object, and matches true or false.")
        return cls(
            success=True,
            data=(payload or {}).get("data"),
            matches=bool(matches),
            reason=_text(body.get("reason")),
            result_kind=_text(body.get("resultKind")),
            result=body.get("result"),
        )


def _text(value: Json) -> str | None:
    return value if isinstance(value, str) and value else None
