"""Every route that the template's functions serve, each with a request that succeeds."""

import uuid
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from everstate.local import template
from everstate.store import keys
from everstate.store.version import from_row
from everstate.table import ABSENT
from everstate.web.routes import PARAMETER
from tests.robustness.world import DOCUMENT, populate
from tests.support.tables import intercepted

ANYTHING = {"type": "group", "operator": "AND", "conditions": []}
DATASET = "/v1/projects/{project_id}/datasets/{name}"
ENTITY = DATASET + "/entities/{uuid}"
ORDER = {"sku": "c", "total": 3}


class Endpoint(NamedTuple):
    function: str
    route: object

    def __str__(self):
        return f"{self.route.method} {self.route.path}"


ENDPOINTS = [
    Endpoint(function.name, route)
    for function in template.functions().values()
    for route in getattr(function.handler(), "routes", [])
]
FUNCTIONS = list(dict.fromkeys(each.function for each in ENDPOINTS))


def endpoints(function):
    return [each for each in ENDPOINTS if each.function == function]


class World:
    """A new tenant with one of everything that a function serves, and its admin."""

    def __init__(self, app, function):
        self.app = app
        self.admin, self.known = populate(app, "models" if function == "collection" else function)
        self.known |= {"converter": "SAMPLE_DATA", "subject": "note"}
        if function == "collection":
            collections = self.do("GET", "/api/v1/collections")["data"]
            self.known["collection_id"] = next(each["id"] for each in collections if each["family"] == "models")

    @cached_property
    def tenant(self):
        return self.do("GET", "/api/v1/me")["tenant"]

    def do(self, method, path, body=None):
        response = self.admin.request(method, path.format(**self.known), json=body).raise_for_status()
        return response.json() if response.content else None

    def request(self, endpoint, *, prepare=True):
        """The arguments of `httpx.Client.request`. Unless `SAMPLES` says more, the body is the route's example."""
        route = endpoint.route
        options = {"json": route.options["example"]} if "example" in route.options else {}
        if prepare and str(endpoint) in SAMPLES:
            options |= SAMPLES[str(endpoint)](self)
        values = self.known | options.pop("path", {})
        described = DOCUMENT["paths"].get(route.path, {}).get(route.method.lower(), {}).get("parameters", [])
        required = [each["name"] for each in described if each.get("required") and each["in"] == "query"]
        return {
            "method": route.method,
            "url": PARAMETER.sub(lambda match: str(values.get(match[1], "x")), route.path),
            "params": {name: values.get(name, "x") for name in required},
            **options,
        }


@contextmanager
def written(app):
    """The versions that are stored meanwhile."""
    versions = []

    def hook(name, proceed, actions):
        proceed()
        versions.extend(from_row(each.row) for each in actions if _is_new_version(each))

    with intercepted(app.table, hook, ["transact"]):
        yield versions


def _is_new_version(action):
    return keys.is_version(action.key) and hasattr(action, "row") and action.when is ABSENT


def _sends(body):
    return lambda world: {"json": body}


def _after(method, url, body=None, **options):
    def prepare(world):
        world.do(method, url, body)
        return dict(options)

    return prepare


def _named_by(parameter, method, path, body, pick):
    return lambda world: {"path": {parameter: pick(world.do(method, path, body))}}


def _empty_model(*steps):
    def prepare(world):
        world.do("POST", "/api/model/import/JSON/SAMPLE_DATA/empty/1", ORDER)
        for step in steps:
            world.do("PUT", f"/api/model/empty/1/{step}")
        return {"path": {"entity_name": "empty"}}

    return prepare


def _patch(world):
    return {"json": ORDER, "headers": {"If-Match": "*", "Content-Type": "application/merge-patch+json"}}


def _deleted_entity(world):
    world.do("DELETE", ENTITY)
    return {"json": {"ids": [world.known["uuid"]]}}


def _granted_access(world):
    world.do("PUT", "/entities/{unique_id}/access/requests/{request_unique_id}/approve")
    return {"path": {"access_unique_id": world.do("GET", "/entities/{unique_id}/accesses")["data"][0]["id"]}}


def _asked_of_another(world):
    owner = world.app.client("olive", {"AppId": world.known["key_id"]}, tenant=world.tenant)
    return {"path": {"unique_id": owner.post("/entities", json={"entity": {"name": "Hers"}}).json()["data"]["id"]}}


_MODEL = "{entity_name}/{model_version}"
_ASSIGNMENT = "/v1/projects/{project_id}/assignments/{role}/{actor_id}"
_message = _named_by(
    "message_id", "POST", "/api/message/new/note", {"payload": {}}, lambda made: made[0]["entityIds"][0]
)


def _newcomer():
    return {"email": f"{uuid.uuid4().hex}@example.org"}


def _user(world):
    made = world.do("POST", "/api/v1/users/invite", _newcomer())
    return {"path": {"id": made["id"]}}


# For a route that needs more than `populate` and its own example: prepares the world, and returns httpx's options.
SAMPLES = {
    f"POST /api/entity/{{format}}/{_MODEL}": _sends(ORDER),
    "POST /api/entity/{format}": _sends([{"model": {"name": "order", "version": 1}, "payload": "{}"}]),
    "PUT /api/entity/{format}": lambda world: {"json": [{"id": world.known["entity_id"], "payload": "{}"}]},
    "PATCH /api/entity/{format}/{entity_id}": _patch,
    "PATCH /api/entity/{format}/{entity_id}/{transition}": _patch,
    f"POST /api/model/import/{{format}}/{{converter}}/{_MODEL}": _empty_model(),
    f"PUT /api/model/{_MODEL}/lock": _empty_model(),
    f"PUT /api/model/{_MODEL}/unlock": _empty_model("lock"),
    f"DELETE /api/model/{_MODEL}": _empty_model(),
    f"PUT /api/model/{_MODEL}/unique-keys": lambda world: _empty_model()(world) | {"json": {"uniqueKeys": []}},
    f"POST /api/search/async/{_MODEL}": _sends(ANYTHING),
    f"POST /api/search/snapshot/{_MODEL}": _sends(ANYTHING),
    "GET /api/message/{message_id}": _message,
    "DELETE /api/message/{message_id}": _message,
    f"DELETE {_ASSIGNMENT}": _after("POST", _ASSIGNMENT),
    "DELETE /v1/projects/{project_id}/app-users/{actor_id}": _named_by(
        "actor_id", "POST", "/v1/projects/{project_id}/app-users", {"displayName": "Tablet"}, lambda made: made["id"]
    ),
    "POST /v1/projects/{project_id}/datasets": _sends({"name": "pumps"}),
    f"POST {DATASET}/properties": _sends({"name": "colour"}),
    f"DELETE {DATASET}/properties/{{property_name}}": _after(
        "POST", f"{DATASET}/properties", {"name": "unused"}, path={"property_name": "unused"}
    ),
    f"POST {DATASET}/import": lambda world: {"content": b"label,colour\nSouth,red\n"},
    f"POST {DATASET}/entities/bulk-delete": lambda world: {"json": {"ids": [world.known["uuid"]]}},
    f"POST {DATASET}/entities/bulk-restore": _deleted_entity,
    f"PATCH {ENTITY}": lambda world: {"params": {"baseVersion": 1}},
    f"POST {ENTITY}/restore": _after("DELETE", ENTITY),
    "DELETE /entities/{unique_id}/access/{access_unique_id}/revoke": _granted_access,
    "POST /entities/{unique_id}/requests/access": _asked_of_another,
    "POST /api/v1/collections/{collection_id}/commits/{transaction_id}/undo": _sends({}),
    "POST /api/v1/collections/{collection_id}/rewind": _sends({"at": "2020-01-01T00:00:00Z"}),
    "POST /api/v1/users": lambda world: {"json": _newcomer() | {"password": "Long enough 1!"}},
    "POST /api/v1/users/invite": lambda world: {"json": _newcomer()},
    "GET /api/v1/users/{id}": _user,
    "PATCH /api/v1/users/{id}": _user,
    "DELETE /api/v1/users/{id}": _user,
    "DELETE /api/v1/users/{id}/totp": _user,
}
