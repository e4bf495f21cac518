"""Each entity, model and search request as a call to its HTTP route."""

import uuid
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_type_hints

from everstate import jsontext
from everstate.grpc import requests
from everstate.grpc.requests import ChangedEntity, Model, NewEntity, WriteMany, WriteOne
from everstate.grpc.routes import Refusal, Routes
from everstate.jsontext import Json, Raw

Fields: TypeAlias = dict[str, Json]
Translate = TypeVar("Translate", bound=Callable[[Routes, Any], Fields | list[Fields]])

_MANAGE, _MANAGE_MANY = "entityManage", "entityManageCollection"
_SEARCH, _SEARCH_MANY = "entitySearch", "entitySearchCollection"
_MODELS = "entityModelManage"
_MOST_UPDATES = 1000


class Translation(NamedTuple):
    request: Any  # the type of the body
    response: str
    run: Callable[[Routes, Any], Fields | list[Fields]]


METHODS: Mapping[str, dict[str, Translation]] = {
    method: {} for method in (_MANAGE, _MANAGE_MANY, _SEARCH, _SEARCH_MANY, _MODELS)
}


def _serves(request: str, response: str, *methods: str) -> Callable[[Translate], Translate]:
    def register(run: Translate) -> Translate:
        for method in methods:
            METHODS[method][f"{request}Request"] = Translation(get_type_hints(run)["body"], f"{response}Response", run)
        return run

    return register


@_serves("EntityCreate", "EntityTransaction", _MANAGE)
def _create(api: Routes, body: WriteOne[NewEntity]) -> Fields:
    form, new = body.dataFormat or "JSON", body.payload
    (written,) = api.call("POST", "entity", form, *new.model.path, body=_document(new.data, form), **_timeout(body))
    return {"transactionInfo": written}


@_serves("EntityUpdate", "EntityTransaction", _MANAGE)
def _update(api: Routes, body: WriteOne[ChangedEntity]) -> Fields:
    form, changed = body.dataFormat or "JSON", body.payload
    path = [form, _uuid(changed.entityId), *([changed.transition] if changed.transition else [])]
    return {"transactionInfo": api.call("PUT", "entity", *path, body=_document(changed.data, form), **_timeout(body))}


@_serves("EntityTransition", "EntityTransition", _MANAGE)
def _transition(api: Routes, body: requests.EntityTransition) -> Fields:
    api.call("PUT", "platform-api", "entity", "transition", entityId=body.entityId, transitionName=body.transition)
    return {}


@_serves("EntityDelete", "EntityDelete", _MANAGE)
def _delete(api: Routes, body: requests.OfEntity) -> Fields:
    deleted = api.call("DELETE", "entity", _uuid(body.entityId))
    return {"entityId": deleted["id"], "model": deleted["modelKey"], "transactionId": deleted["transactionId"]}


@_serves("EntityCreateCollection", "EntityTransaction", _MANAGE_MANY)
def _create_many(api: Routes, body: WriteMany[NewEntity]) -> Fields:
    form = body.dataFormat or "JSON"
    items = [{"model": new.model, "payload": _document(new.data, form).decode()} for new in body.payloads]
    (written,) = api.call("POST", "entity", form, body=jsontext.encode(items), **_timeout(body))
    return {"transactionInfo": written}


@_serves("EntityUpdateCollection", "EntityTransaction", _MANAGE_MANY)
def _update_many(api: Routes, body: WriteMany[ChangedEntity]) -> Fields:
    items = [{"id": c.entityId, "payload": bytes(c.data).decode(), "transition": c.transition} for c in body.payloads]
    query = {"transactionWindow": _MOST_UPDATES, **_timeout(body)}
    (written,) = api.call("PUT", "entity", body.dataFormat or "JSON", body=jsontext.encode(items), **query)
    return {"transactionInfo": written}


@_serves("EntityDeleteAll", "EntityDeleteAll", _MANAGE_MANY)
def _delete_all(api: Routes, body: requests.OfModel) -> Fields:
    (deleted,) = api.call("DELETE", "entity", *body.model.path, pointInTime=body.pointInTime)
    counts = deleted["deleteResult"]
    removed = counts["numberOfEntititesRemoved"]
    shown = {"modelId": deleted["entityModelClassId"], "numDeleted": removed, "entityIds": []}
    if left := counts["numberOfEntitites"] - removed:
        shown |= {"errorsById": counts["idToError"], "warnings": [f"{left} entities are left. Repeat the request."]}
    return shown


# Older clients send these two to the managing methods.
@_serves("EntityGet", "Entity", _SEARCH, _MANAGE)
def _get(api: Routes, body: requests.OfEntity) -> Fields:
    return _entity(api.call("GET", "entity", _uuid(body.entityId), pointInTime=body.pointInTime))


@_serves("EntityGetAll", "Entity", _SEARCH_MANY, _MANAGE_MANY)
def _get_all(api: Routes, body: requests.OfModel) -> list[Fields]:
    listed = api.call("GET", "entity", *body.model.path, pointInTime=body.pointInTime, **_page(body))
    return [_entity(envelope, body.model) for envelope in listed]


@_serves("EntitySearch", "Entity", _SEARCH_MANY)
def _search(api: Routes, body: requests.Search) -> list[Fields]:
    query = {"pointInTime": body.pointInTime, "limit": body.limit, "sort": body.sort}
    found = api.call("POST", "search", *body.model.path, body=bytes(body.condition), **query)
    return [_entity(envelope, body.model) for envelope in found]


@_serves("EntitySnapshotSearch", "EntitySnapshotSearch", _SEARCH)
def _start_snapshot(api: Routes, body: requests.Search) -> Fields:
    query = {"pointInTime": body.pointInTime, "sort": body.sort}
    snapshot_id = api.call("POST", "search", "async", *body.model.path, body=bytes(body.condition), **query)
    return _snapshot_status(api, requests.OfSnapshot(snapshot_id))


@_serves("SnapshotGetStatus", "EntitySnapshotSearch", _SEARCH)
def _snapshot_status(api: Routes, body: requests.OfSnapshot) -> Fields:
    job = api.call("GET", "search", "async", _uuid(body.snapshotId), "status")
    shown = {name: job[name] for name in ("entitiesCount", "expirationDate")}
    return {"status": {"snapshotId": body.snapshotId, "status": job["searchJobStatus"], **shown}}


@_serves("SnapshotCancel", "EntitySnapshotSearch", _SEARCH)
def _cancel_snapshot(api: Routes, body: requests.OfSnapshot) -> Fields:
    api.call("PUT", "search", "async", _uuid(body.snapshotId), "cancel")
    return _snapshot_status(api, body)


@_serves("SnapshotGet", "Entity", _SEARCH_MANY)
def _snapshot_page(api: Routes, body: requests.OfSnapshot) -> list[Fields]:
    return list(map(_entity, api.call("GET", "search", "async", _uuid(body.snapshotId), **_page(body))["content"]))


@_serves("EntityStatsGet", "EntityStats", _SEARCH_MANY)
def _count(api: Routes, body: requests.Counting) -> Fields | list[Fields]:
    path = body.model.path if body.model else ()
    rows: Fields | list[Fields] = api.call("GET", "entity", "stats", *path, pointInTime=body.pointInTime)
    return rows


@_serves("EntityStatsByStateGet", "EntityStatsByState", _SEARCH_MANY)
def _count_by_state(api: Routes, body: requests.Counting) -> list[Fields]:
    path = body.model.path if body.model else ()
    return list(api.call("GET", "entity", "stats", "states", *path, pointInTime=body.pointInTime, states=body.states))


@_serves("EntityChangesMetadataGet", "EntityChangesMetadata", _SEARCH_MANY)
def _changes(api: Routes, body: requests.OfEntity) -> list[Fields]:
    changes = api.call("GET", "entity", _uuid(body.entityId), "changes", pointInTime=body.pointInTime)
    return [{"changeMeta": change | {"changeType": change["changeType"].removesuffix("D")}} for change in changes]


@_serves("EntityModelImport", "EntityModelImport", _MODELS)
def _import_model(api: Routes, body: requests.ModelImport) -> Fields:
    form = body.dataFormat or "JSON"
    path = form, body.converter, *body.model.path
    return {"modelId": api.call("POST", "model", "import", *path, body=_document(body.payload, form))}


@_serves("EntityModelExport", "EntityModelExport", _MODELS)
def _export_model(api: Routes, body: requests.ModelExport) -> Fields:
    return {"model": body.model, "payload": api.call("GET", "model", "export", body.converter, *body.model.path)}


@_serves("EntityModelTransition", "EntityModelTransition", _MODELS)
def _lock_or_unlock(api: Routes, body: requests.ModelTransition) -> Fields:
    if body.transition not in ("LOCK", "UNLOCK"):
        raise Refusal(None, "BAD_REQUEST: A model's transition is LOCK or UNLOCK.")
    result = api.call("PUT", "model", *body.model.path, body.transition.lower())
    return {"modelId": result["modelId"], "state": f"{body.transition}ED"}


@_serves("EntityModelDelete", "EntityModelDelete", _MODELS)
def _delete_model(api: Routes, body: requests.OfModel) -> Fields:
    api.call("DELETE", "model", *body.model.path)
    return {}


@_serves("EntityModelGetAll", "EntityModelGetAll", _MODELS)
def _list_models(api: Routes, body: requests.Nothing) -> Fields:
    names = {"id": "id", "name": "modelName", "version": "modelVersion", "state": "currentState"}
    return {"models": [{ours: model[theirs] for ours, theirs in names.items()} for model in api.call("GET", "model")]}


def _document(data: Raw, form: str) -> bytes:
    """XML comes as a JSON string."""
    text = jsontext.loads(bytes(data).decode()) if form == "XML" else None
    return text.encode(errors="surrogatepass") if isinstance(text, str) else bytes(data)


def _entity(envelope: Fields, model: Model | None = None) -> Fields:
    meta = envelope["meta"] | ({"modelKey": model} if model else {})
    return {"payload": {"type": "JSON", "data": envelope["data"], "meta": meta}}


def _page(body: requests.Paging) -> dict[str, Any]:
    return {"pageSize": body.pageSize or None, "pageNumber": body.pageNumber}


def _timeout(body: requests.Writing) -> dict[str, Any]:
    return {"transactionTimeoutMillis": body.transactionTimeoutMs or None}


def _uuid(text: str) -> uuid.UUID:
    """Checked here, since a word in an id's place can spell another route."""
    try:
        return uuid.UUID(text)
    except ValueError:
        raise Refusal(None, "BAD_REQUEST: The id is not a UUID.") from None
