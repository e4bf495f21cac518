"""Creating and updating entities."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NotRequired
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate import jsontext, limits
from everstate.families.models import writing
from everstate.families.models.model import ModelKey
from everstate.families.models.writing import Create, Update
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import ENTITY, Version, Written
from everstate.web import Reply, Request, Routes
from everstate.web.reply import JSON
from everstate.web.routes import Options

from .consistency import Writing
from .dialect import error_code
from .wire import EXAMPLE, MODEL, PAYLOADS, Format, Int32, ModelReference, Name, read_payload, read_xml

_MERGE_PATCH, _JSON_PATCH = "application/merge-patch+json", "application/json-patch+json"

Window = Annotated[int, Field(ge=1, le=1000)]

routes = Routes()


class Creating(Writing):
    transactionWindow: Annotated[Window | None, Field(description="Commit in separate chunks of this size")] = None


class Updating(Writing):
    transactionWindow: Window = 100


class Transitioning(Writing):
    entityId: UUID
    transitionName: Annotated[str, Field(min_length=1)]
    entityClass: str | None = None


class CreatePayload(TypedDict):
    model: ModelReference
    payload: str


class UpdatePayload(TypedDict):
    id: UUID
    payload: str
    transition: NotRequired[str | None]
    ifMatch: NotRequired[str | None]


class EntityTransaction(TypedDict):
    transactionId: NotRequired[str]  # missing for a chunk that failed
    entityIds: list[str]
    failed: NotRequired[list[dict[str, Any]]]
    error: NotRequired[dict[str, Any]]


_MANY = {JSON: list[EntityTransaction]}
_PUT = Options(accepts=PAYLOADS, returns={JSON: EntityTransaction}, headers=["If-Match"], example=EXAMPLE)
_PATCH = _PUT | Options(accepts={_MERGE_PATCH: dict[str, Any]})
_EXAMPLE_TEXT = jsontext.dumps(EXAMPLE)


@routes.post(f"/api/entity/{{format}}/{MODEL}", accepts=PAYLOADS, returns=_MANY, example=EXAMPLE)
def create_model_entity(
    request: Request, format: Format, entity_name: Name, model_version: Int32, query: Creating
) -> Reply:
    """Create an entity, or one for each element of an array."""
    key, payload = ModelKey(entity_name, model_version), read_payload(request, format)
    payloads = payload if isinstance(payload, list) else [payload]
    if len(payloads) > limits.COMMIT_RECORDS:
        raise Problem(Cause.TOO_LARGE, f"One request may create at most {limits.COMMIT_RECORDS:,} entities.")
    return _create(request, query, [Create(key, each) for each in payloads])


@routes.post(
    "/api/entity/{format}",
    returns=_MANY,
    example=[{"model": {"name": "nobel-prize", "version": 1}, "payload": _EXAMPLE_TEXT}],
)
def create_model_entities(request: Request, format: Format, query: Creating, body: list[CreatePayload]) -> Reply:
    """Create entities of any models, all or none."""
    payloads = _embedded(body, format)
    return _create(request, query, [Create(ModelKey(**i["model"]), p) for i, p in zip(body, payloads, strict=True)])


@routes.put(
    "/api/entity/{format}",
    returns=_MANY,
    example=[{"id": "8824c480-c166-11ee-9e63-ae468cd3ed16", "payload": _EXAMPLE_TEXT, "transition": "UPDATE"}],
)
def update_model_entities(
    request: Request, format: Literal["JSON"], query: Updating, body: list[UpdatePayload]
) -> Reply:
    """Update entities, all or none. Only an item whose ifMatch is stale is left out."""
    if not 0 < len(body) <= query.transactionWindow:
        message = f"Send 1 to {query.transactionWindow} items. transactionWindow raises that, up to 1000."
        raise Problem(Cause.INVALID, message)
    items = [
        Update(str(item["id"]), payload, item.get("transition") or None, item.get("ifMatch"))
        for item, payload in zip(body, _embedded(body, format), strict=True)
    ]
    with query.time_limit(request, len(items)) as workers:
        written = writing.update_many(request.store, request.author, items, workers)
    skipped = set(written.outcome)
    updated = [item.entity_id for index, item in enumerate(items) if index not in skipped]
    answer: EntityTransaction = {"transactionId": written.transaction_id, "entityIds": updated}
    if skipped:
        answer["failed"] = [_skipped(items[index].entity_id, index) for index in written.outcome]
    return query.answer(request, written.versions, [answer])


@routes.put("/api/entity/{format}/{entity_id}", **_PUT)
def update_model_entity(request: Request, format: Format, entity_id: UUID, query: Writing) -> Reply:
    """Replace an entity's payload, and let automated transitions run."""
    return _update(request, query, Update(str(entity_id), read_payload(request, format)))


@routes.put("/api/entity/{format}/{entity_id}/{transition}", **_PUT)
def transition_model_entity(
    request: Request, format: Format, entity_id: UUID, transition: str, query: Writing
) -> Reply:
    """Replace an entity's payload and make a transition."""
    return _update(request, query, Update(str(entity_id), read_payload(request, format), transition))


@routes.patch("/api/entity/{format}/{entity_id}", **_PATCH)
def patch_model_entity(request: Request, format: Format, entity_id: UUID, query: Writing) -> Reply:
    """Apply a merge patch, and let automated transitions run."""
    return _update(request, query, Update(str(entity_id), _read_patch(request, format), is_patch=True))


@routes.patch("/api/entity/{format}/{entity_id}/{transition}", **_PATCH)
def patch_and_transition_model_entity(
    request: Request, format: Format, entity_id: UUID, transition: str, query: Writing
) -> Reply:
    """Apply a merge patch and make a transition."""
    return _update(request, query, Update(str(entity_id), _read_patch(request, format), transition, is_patch=True))


@routes.put("/api/platform-api/entity/transition", returns={JSON: EntityTransaction}, headers=["If-Match"])
def make_transition(request: Request, query: Transitioning) -> Reply:
    """Make a transition and keep the payload."""
    return _update(request, query, Update(str(query.entityId), {}, query.transitionName, is_patch=True))


def _create(request: Request, query: Creating, items: Sequence[Create]) -> Reply:
    window = query.transactionWindow or limits.COMMIT_RECORDS
    answers: list[EntityTransaction] = []
    versions: list[Version] = []
    for index, start in enumerate(range(0, len(items) or 1, window)):
        author, chunk = request.author.step(str(index)) if index else request.author, items[start : start + window]
        try:
            with query.time_limit(request, len(chunk)) as workers:
                written = writing.create(request.store, author, chunk, workers)
        except Problem as problem:
            if not answers:
                raise
            error = {"code": error_code(problem), "message": problem.message, "chunkIndex": index}
            answers.append({"entityIds": [], "error": error})
            break
        answers.append(_transaction(written))
        versions += written.versions
    return query.answer(request, versions, answers)


def _update(request: Request, query: Writing, item: Update) -> Reply:
    item = item._replace(if_match=request.headers.get("if-match"))
    with query.time_limit(request) as workers:
        written = writing.update(request.store, request.author, item, workers)
    return query.answer(request, written.versions, _transaction(written))


def _embedded(items: Sequence[CreatePayload | UpdatePayload], format: Format) -> list[Json]:
    payloads = []
    for index, item in enumerate(items):
        with writing.naming_item(index, len(items)):
            text = item["payload"]
            is_xml = format == "XML" and text.lstrip("\ufeff \t\r\n").startswith("<")
            payloads.append(read_xml(text) if is_xml else jsontext.parse(text))
    return payloads


def _read_patch(request: Request, format: Format) -> Json:
    if format != "JSON" or request.media_type not in (_MERGE_PATCH, _JSON_PATCH):
        raise Problem(Cause.INVALID, f"Send a JSON patch as {_MERGE_PATCH}.", code="UNSUPPORTED_MEDIA_TYPE", status=415)
    if not request.headers.get("if-match", "").strip():
        message = "Send If-Match with the entity's transactionId, or with * to patch any version."
        raise Problem(Cause.INVALID, message, code="PRECONDITION_REQUIRED", status=428)
    if request.media_type == _JSON_PATCH:
        raise Problem(Cause.UNSUPPORTED, f"JSON Patch is not supported. Send {_MERGE_PATCH}.")
    return request.json()


def _transaction(written: Written) -> EntityTransaction:
    entity_ids = [version.id for version in written.versions if version.collection.kind == ENTITY]
    return {"transactionId": written.transaction_id, "entityIds": entity_ids}


def _skipped(entity_id: str, index: int) -> dict[str, Any]:
    problem = writing.modified(entity_id)
    return {"entityId": entity_id, "error": {"code": problem.code, "message": problem.message, "itemIndex": index}}
