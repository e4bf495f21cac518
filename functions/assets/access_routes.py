"""Asking for access to an entity, and granting, denying and revoking it."""

from everstate.families.assets import sharing
from everstate.store import ENTITY, Version
from everstate.web import Reply, Request, Routes
from everstate.web.reply import JSON, encoded_list

from . import resources
from .dialect import VARY, known_id
from .entity_routes import ENTITY_PATH
from .inputs import NewAccessRequest
from .resources import AssetAccess, AssetAccessRequest, JsonApiMany, JsonApiOne

_REQUEST_PATH = f"{ENTITY_PATH}/access/requests/{{request_unique_id}}"

routes = Routes()


@routes.get(f"{ENTITY_PATH}/accesses")
def list_accesses(request: Request, unique_id: str) -> JsonApiMany[AssetAccess]:
    """List the users who have been granted access."""
    grants = sharing.grants(request.store, request.caller, known_id(unique_id))
    return {"data": [resources.granted_access(request.store, grant) for grant in grants]}


@routes.get(f"{ENTITY_PATH}/access", returns={JSON: JsonApiMany[AssetAccess] | JsonApiOne[AssetAccess]})
def get_access(request: Request, unique_id: str) -> Reply:
    """With `AppId`, list the users who have access. With only `x-api-key`, as the SDK sends, read your own access."""
    if "appid" in request.headers:
        return Reply.json(list_accesses(request, unique_id), headers=VARY)
    basis = sharing.own_access(request.store, request.caller, known_id(unique_id))
    if basis.collection.kind == ENTITY:
        return Reply.json({"data": resources.owner_access(request.caller, basis)}, headers=VARY)
    return Reply.json({"data": resources.granted_access(request.store, basis)}, headers=VARY)


@routes.delete(f"{ENTITY_PATH}/access/{{access_unique_id}}/revoke")
def revoke_access(request: Request, unique_id: str, access_unique_id: str) -> None:
    """Revoke a user's access, with effect from their very next read."""
    sharing.revoke(request.store, request.caller, request.author, known_id(unique_id), known_id(access_unique_id))


@routes.post(
    f"{ENTITY_PATH}/requests/access",
    status=201,
    accepts={JSON: NewAccessRequest},
    returns={JSON: JsonApiOne[AssetAccessRequest]},
    example={"request": {"reason": "For the spring campaign"}},
)
def request_access(request: Request, unique_id: str) -> Reply:
    """Ask the owner for access. While you have a request pending, the answer is 200 with that one."""
    body = request.body_as(NewAccessRequest) if request.body.strip() else NewAccessRequest()
    asked = sharing.ask(request.store, request.caller, request.author, known_id(unique_id), body.wish())
    return Reply.json({"data": resources.access_request(request.store, asked.request)}, 201 if asked.is_new else 200)


@routes.get(f"{ENTITY_PATH}/access/requests")
def list_access_requests(request: Request, unique_id: str) -> JsonApiMany[AssetAccessRequest]:
    """List the pending requests, oldest first."""
    pending = sharing.pending_requests(request.store, request.caller, known_id(unique_id))
    shown = (resources.access_request(request.store, each) for each in pending)
    return {"data": encoded_list(shown, "Approve or deny some by the ids in the audit log.")}


@routes.put(f"{_REQUEST_PATH}/approve")
def approve_access_request(request: Request, unique_id: str, request_unique_id: str) -> JsonApiOne[AssetAccessRequest]:
    """Approve a request, which lets its user read the entity."""
    approved = _resolve(request, unique_id, request_unique_id, sharing.APPROVED)
    return {"data": resources.access_request(request.store, approved)}


@routes.delete(f"{_REQUEST_PATH}/deny")
def deny_access_request(request: Request, unique_id: str, request_unique_id: str) -> None:
    """Deny a request. Its user may ask again."""
    _resolve(request, unique_id, request_unique_id, sharing.DENIED)


def _resolve(request: Request, asset_id: str, request_id: str, verdict: str) -> Version:
    return sharing.resolve(
        request.store, request.caller, request.author, known_id(asset_id), known_id(request_id), verdict
    )
