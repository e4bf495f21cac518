"""Rules that hold for every route, so that a new one cannot miss them."""

import pytest

from everstate import clock
from everstate.identity import Principal
from everstate.store import keys
from everstate.table import Put, Row
from tests.rules.walk import FUNCTIONS, World, endpoints, written

# Not a GET, and yet it stores no record, so there is nothing for an Idempotency-Key to protect.
STORES_NOTHING = {
    "POST /api/v1/collections/{collection_id}/index",
    "POST /api/model/validate/{entity_name}/{model_version}",
    "POST /api/search/direct/{entity_name}/{model_version}",
    "POST /api/search/{entity_name}/{model_version}",
    "POST /api/entity/stats/{entity_name}/{model_version}/query",
    "POST /api/v1/login/test-token",
    "DELETE /v1/sessions/current",
    "DELETE /api/v1/sessions/current",
}
OWN_ACCOUNT = "/api/v1/users/me"  # these need a user with a password; tests/identity has them
OWNED_FAMILIES = {"entities", "items", "assets"}

each_function = pytest.mark.parametrize("function", FUNCTIONS)


def send(client, request, key=None):
    headers = request.get("headers", {}) | ({"Idempotency-Key": key} if key else {})
    return client.request(**request | {"headers": headers})


def is_public(endpoint):
    return endpoint.route.options.get("public")


def writes(endpoint):
    exempt = is_public(endpoint) or str(endpoint) in STORES_NOTHING or endpoint.route.path.startswith(OWN_ACCOUNT)
    return endpoint.route.method != "GET" and not exempt


@each_function
def test_a_write_is_safe_to_repeat(app, function):
    broken = []
    for endpoint in filter(writes, endpoints(function)):
        world = World(app, function)
        request = world.request(endpoint)
        world.admin.post("/api/v1/items", json={"title": "Other"}, headers={"Idempotency-Key": "used"})
        with written(app) as under_used_key:
            reused = send(world.admin, request, "used")
        first = send(world.admin, request, "once")
        with written(app) as repeated:
            repeat = send(world.admin, request, "once")
        if reused.status_code == first.status_code == 501:
            continue
        if reused.status_code == 409 and not first.is_success:
            broken.append(f"{endpoint} gave {first.text}. Add a request that works to SAMPLES in tests/rules/walk.py.")
        elif reused.status_code != 409 or under_used_key:
            broken.append(f"{endpoint} under another request's key wrote {len(under_used_key)} and gave {reused.text}")
        elif (repeat.status_code, repeat.text) != (first.status_code, first.text) or repeated:
            broken.append(f"{endpoint} gave {first.text}; its repeat wrote {len(repeated)} and gave {repeat.text}")
    assert not broken, "\n".join([*broken, RETRY_ADVICE])


RETRY_ADVICE = """
Pass `request.author` to `store.write`, check inside the plan, and answer from the `Written` alone. If work must come
before the write, call `store.replay(author)` first. A route that stores no record goes into STORES_NOTHING here.
A 400 or 404 means that the route needs a request that works in SAMPLES, in tests/rules/walk.py."""


@each_function
def test_an_outsider_shares_nothing_with_the_tenant(app, function):
    world, broken = World(app, function), []
    if function == "assets":
        world.do("POST", "/entities/{unique_id}/access/make_public")
    eve = Principal(world.tenant, "eve", member=False)
    secrets = [value for name, value in world.known.items() if name.endswith("id") and len(str(value)) > 8]
    for endpoint in (each for each in endpoints(function) if not is_public(each)):
        token = app.runtime.identity.sessions.start(eve, clock.HOUR).token
        request = world.request(endpoint, prepare=False)
        with written(app) as versions:
            response = send(app.bearing(token, {"AppId": world.known["key_id"]}), request)
        if response.is_success and ("{" in endpoint.route.path or any(str(each) in response.text for each in secrets)):
            broken.append(f"{endpoint} let an outsider in: {response.text}")
        if any(each.collection.family not in OWNED_FAMILIES or each.parent for each in versions):
            broken.append(f"{endpoint} stored an outsider's {versions[0].collection.kind} among the tenant's records")
    assert not broken, "\n".join([*broken, "Call `caller.require_member()` before touching what a tenant shares."])


@each_function
def test_nothing_is_served_during_a_restore(app, function):
    world = World(app, function)
    app.table.transact([Put(Row(*keys.RESTORING, tag="digest"))])
    app.runtime.leases.wait_out()
    broken = []
    for endpoint in endpoints(function):
        with written(app) as versions:
            response = send(world.admin, world.request(endpoint, prepare=False))
        # A public page or health check reads no record, and a public POST may refuse its input first.
        harmless = is_public(endpoint) and (endpoint.route.method == "GET" or response.is_client_error)
        if versions or not (response.status_code == 503 or harmless):
            broken.append(f"{endpoint} gave {response.status_code} during a restore")
    assert not broken, "\n".join([*broken, "Reach the store through `request.runtime`, never `runtime.current()`."])


@each_function
def test_head_is_get_without_the_body(app, function):
    world, broken = World(app, function), []
    for endpoint in (each for each in endpoints(function) if each.route.method == "GET"):
        request = world.request(endpoint)
        got, head = send(world.admin, request), send(world.admin, request | {"method": "HEAD"})
        seen = [
            (each.status_code, each.headers.get("content-type"), "x-request-id" in each.headers) for each in (got, head)
        ]
        if seen[0] != seen[1] or head.content:
            broken.append(f"{endpoint} gave {seen[0]}, and HEAD gave {seen[1]}")
    assert not broken, "\n".join([*broken, "In template.yaml, give each event with Method: GET a twin with HEAD."])
