"""Reading entities, their changes and their transitions, now or as they were."""

from itertools import islice
from typing import Annotated, Literal, NotRequired
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate.families.models import reading
from everstate.families.models.callouts import Workers
from everstate.families.models.errors import no_such_entity
from everstate.families.models.model import ModelKey
from everstate.store import Version
from everstate.web import Input, Reply, Request, Routes
from everstate.web.reply import JSON

from .wire import MODEL, AsOf, Envelope, Envelopes, Int32, Name, PageNumber, PageSize, envelope, reference, timestamp

_MOST_CHANGES = 1000
_SYSTEM: "Executor" = {"id": "system", "kind": "system"}

routes = Routes()


class ModelEntityPaging(AsOf):
    pageSize: PageSize = 20
    pageNumber: PageNumber = 0


class EntityOfClass(Input):
    entityClass: Annotated[str, Field(pattern=r".\..", description="Name.Version", examples=["nobel-prize.1"])]
    entityId: UUID


class Executor(TypedDict):
    id: str
    kind: Literal["user", "service", "system"]


class EntityChangeMeta(TypedDict):
    changeType: Literal["CREATED", "UPDATED", "DELETED"]
    timeOfChange: str
    user: str
    attributedKind: NotRequired[Literal["user", "service"]]
    executedBy: NotRequired[Executor]
    transactionId: NotRequired[str]


@routes.get("/api/entity/{entity_id}")
def get_model_entity(request: Request, entity_id: UUID, query: AsOf) -> Envelope:
    """Read an entity, now or as of a time or a transaction."""
    version = reading.live(request.store, str(entity_id), query.time(request.store, no_such_entity(str(entity_id))))
    shown = envelope(request.store, version)
    shown["meta"]["modelKey"] = reference(ModelKey.of(version))
    return shown


@routes.get("/api/entity/{entity_id}/changes")
def list_model_entity_changes(request: Request, entity_id: UUID, query: AsOf) -> list[EntityChangeMeta]:
    """List an entity's latest 1,000 changes, oldest first."""
    versions = reading.past(request.store, str(entity_id), query.time(request.store), _MOST_CHANGES)
    return [_change(version) for version in islice(versions, _MOST_CHANGES)][::-1]


@routes.get("/api/entity/{entity_id}/transitions")
def list_transitions(request: Request, entity_id: UUID, query: AsOf) -> list[str]:
    """List the transitions that leave an entity's state."""
    return _transitions(request, reading.live(request.store, str(entity_id), query.time(request.store)))


@routes.get("/api/platform-api/entity/fetch/transitions")
def fetch_transitions(request: Request, query: EntityOfClass) -> list[str]:
    """List the transitions that leave an entity's state, in the platform API's form."""
    return _transitions(request, reading.live(request.store, str(query.entityId)))


# Last, because its path also matches those of changes and transitions.
@routes.get(f"/api/entity/{MODEL}", returns={JSON: list[Envelope]})
def list_model_entities(request: Request, entity_name: Name, model_version: Int32, query: ModelEntityPaging) -> Reply:
    """List a model's entities by id, now or as of a time or a transaction."""
    key, at = ModelKey(entity_name, model_version), query.time(request.store)
    versions = reading.page(request.store, key, at, query.pageNumber * query.pageSize, query.pageSize)
    return Reply.json(Envelopes(request.store, at).all(versions))


def _transitions(request: Request, version: Version) -> list[str]:
    return reading.transitions(request.store, version, Workers.of(request.runtime.compute, request.caller))


def _change(version: Version) -> EntityChangeMeta:
    shown: EntityChangeMeta = {"changeType": "DELETED", "timeOfChange": timestamp(version.at), "user": version.actor}
    if version.live:
        shown["changeType"] = "UPDATED" if version.previous else "CREATED"
        shown["transactionId"] = version.transaction_id
    details = version.details or {}
    if kind := details.get("kind"):
        shown["attributedKind"] = kind
        shown["executedBy"] = _SYSTEM if details.get("by_timer") else {"id": version.actor, "kind": kind}
    return shown
