"""The entity, model and search methods."""

import grpc
import pytest
from grpc import StatusCode

from tests.cyoda_grpc.wire import Client, doubled, priced
from tests.models.client import EVERYTHING, ORDER, UNKNOWN, simple
from tests.support.server import eventually

MODEL = {"name": "order", "version": 1}


class Calls:
    def __init__(self, client):
        self.client = client

    def many(self, method, request, response, **body):
        events = self.client.events(method, f"{request}Request", body)
        assert {event.type for event in events} <= {f"{response}Response"}
        assert all((event.body["id"], event.body["requestId"]) == ("envelope", "envelope") for event in events)
        return [event.body for event in events]

    def one(self, *arguments, **body):
        (answer,) = self.many(*arguments, **body)
        assert answer["success"] is True, answer
        return answer

    def refusal(self, *arguments, **body):
        (answer,) = self.many(*arguments, **body)
        assert (answer["success"], answer["error"]["code"]) == (False, "CLIENT_ERROR")
        return answer["error"]["message"].partition(":")[0]

    def create(self, data):
        payload = {"model": MODEL, "data": data}
        answer = self.one("entityManage", "EntityCreate", "EntityTransaction", dataFormat="JSON", payload=payload)
        return answer["transactionInfo"]["entityIds"]


@pytest.fixture
def tenant(new_tenant, server):
    return new_tenant(server.grpc_port)


@pytest.fixture
def calls(tenant):
    with tenant.client() as client:
        yield Calls(client)


def totals(answers):
    return [answer["payload"]["data"]["total"] for answer in answers]


def test_an_entity_from_creation_to_deletion(calls, tenant):
    (entity_id,) = calls.create(ORDER)
    created_at = tenant.api.meta(entity_id)["creationDate"]
    payload = {"entityId": entity_id, "data": {"total": 2}, "transition": "UPDATE"}
    updated = calls.one("entityManage", "EntityUpdate", "EntityTransaction", payload=payload, unknown=None)
    assert updated["transactionInfo"] == {
        "transactionId": tenant.api.meta(entity_id)["transactionId"],
        "entityIds": [entity_id],
    }
    calls.one("entityManage", "EntityTransition", "EntityTransition", entityId=entity_id, transition="DELETE")
    for method in ("entitySearch", "entityManage"):
        shown = calls.one(method, "EntityGet", "Entity", entityId=entity_id, pointInTime=None)["payload"]
        assert (shown["data"], shown["meta"]["state"], shown["meta"]["modelKey"]) == ({"total": 2}, "DELETED", MODEL)
    assert totals(calls.many("entitySearch", "EntityGet", "Entity", entityId=entity_id, pointInTime=created_at)) == [1]
    deleted = calls.one("entityManage", "EntityDelete", "EntityDelete", entityId=entity_id)
    assert (deleted["entityId"], deleted["model"], "transactionId" in deleted) == (entity_id, MODEL, True)
    changes = "entitySearchCollection", "EntityChangesMetadataGet", "EntityChangesMetadata"
    kinds = [change["changeMeta"]["changeType"] for change in calls.many(*changes, entityId=entity_id)]
    assert kinds == ["CREATE", "UPDATE", "UPDATE", "DELETE"]
    assert calls.refusal("entitySearch", "EntityGet", "Entity", entityId=entity_id) == "ENTITY_NOT_FOUND"


def test_collections_lists_searches_and_counts(calls):
    manage, search = "entityManageCollection", "entitySearchCollection"
    payloads = [{"model": MODEL, "data": {"total": n}} for n in range(3)]
    ids = calls.one(manage, "EntityCreateCollection", "EntityTransaction", payloads=payloads)["transactionInfo"]
    payloads = [{"entityId": each, "data": {"total": 10 + n}} for n, each in enumerate(ids["entityIds"])]
    calls.one(manage, "EntityUpdateCollection", "EntityTransaction", dataFormat="JSON", payloads=payloads)
    for method in (search, manage):
        listed = calls.many(method, "EntityGetAll", "Entity", model=MODEL, pageSize=2, pageNumber=1)
        assert [each["payload"]["meta"]["id"] for each in listed] == [max(ids["entityIds"])]
    wanted = {"model": MODEL, "condition": simple("$.total", "GREATER_THAN", 10)}
    order = [{"path": "total", "desc": True}]
    assert totals(calls.many(search, "EntitySearch", "Entity", **wanted, orderBy=order)) == [12, 11]
    assert calls.refusal(search, "EntitySearch", "Entity", **wanted, limit=1) == "SEARCH_RESULT_LIMIT"
    for scope in ({"model": MODEL}, {}):
        assert calls.one(search, "EntityStatsGet", "EntityStats", **scope)["count"] == 3
    by_state = search, "EntityStatsByStateGet", "EntityStatsByState"
    eventually(lambda: [(r["state"], r["count"]) for r in calls.many(*by_state, model=MODEL)] == [("CREATED", 3)])
    assert calls.many(*by_state, model=MODEL, states=["OTHER"]) == []
    deleted = calls.one(manage, "EntityDeleteAll", "EntityDeleteAll", model=MODEL)
    assert (deleted["numDeleted"], deleted["entityIds"]) == (3, [])


def test_a_snapshot(calls):
    calls.create([{"total": 1}, {"total": 2}])
    response, question = "EntitySnapshotSearch", {"model": MODEL, "condition": EVERYTHING}
    started = calls.one("entitySearch", "EntitySnapshotSearch", response, **question, orderBy=[{"path": "total"}])
    snapshot = {"snapshotId": started["status"]["snapshotId"]}

    def status():
        return calls.one("entitySearch", "SnapshotGetStatus", response, **snapshot)["status"]

    eventually(lambda: status()["status"] == "SUCCESSFUL")
    assert status()["entitiesCount"] == 2
    page = calls.many("entitySearchCollection", "SnapshotGet", "Entity", **snapshot, pageSize=1, pageNumber=1)
    assert totals(page) == [2]
    assert calls.refusal("entitySearch", "SnapshotCancel", response, **snapshot) == "SEARCH_JOB_ALREADY_TERMINAL"


def test_a_model_from_import_to_deletion(calls):
    def manage(name, **body):
        return calls.one("entityModelManage", f"EntityModel{name}", f"EntityModel{name}", **body)

    model = {"name": "süß #1 %41", "version": 2}
    model_id = manage("Import", model=model, dataFormat="XML", converter="SAMPLE_DATA", payload="<o><n>1</n></o>")
    locked = manage("Transition", model=model, transition="LOCK")
    assert (locked["modelId"], locked["state"]) == (model_id["modelId"], "LOCKED")
    assert {"id": locked["modelId"], **model, "state": "LOCKED"} in manage("GetAll")["models"]
    exported = manage("Export", model=model, converter="SIMPLE_VIEW")
    assert (exported["model"], exported["payload"]["model"]) == (model, {"$": {".n": "INTEGER"}})
    assert manage("Transition", model=model, transition="UNLOCK")["state"] == "UNLOCKED"
    manage("Delete", model=model)
    assert [each["name"] for each in manage("GetAll")["models"]] == ["order"]


def test_every_digit_is_kept_and_a_repeat_applies_once(calls, tenant):
    tenant.api.define({"n": 1e-300}, model="exact/1")
    body = b'{"payload": {"model": {"name": "exact", "version": 1}, "data": {"n": 0.10000000000000000000001}}}'
    for _ in range(2):
        calls.client.events("entityManage", "EntityCreateRequest", body, [("idempotency-key", "k")], data_field=6)
    model = {"name": "exact", "version": 1}
    (listed,) = calls.client.events("entitySearchCollection", "EntityGetAllRequest", {"model": model})
    assert '"n":0.10000000000000000000001' in listed.text


@pytest.mark.ci
@pytest.mark.embedded
def test_a_large_write_runs_its_processor_through_either_port(new_tenant, port):
    tenant = new_tenant(port)
    tenant.api.workflows(priced())
    with tenant.client() as client, tenant.worker(react=doubled):
        (entity_id,) = Calls(client).create({"sku": "x" * 7 * 2**20, "total": 1})
        assert totals(Calls(client).many("entitySearch", "EntityGet", "Entity", entityId=entity_id)) == [2]


def test_no_name_or_id_can_spell_another_route(calls, tenant):
    calls.create(ORDER)
    for entity_id in ("order/1", "order%2F1", "../message", ""):
        assert calls.refusal("entityManage", "EntityDelete", "EntityDelete", entityId=entity_id) == "BAD_REQUEST"
    for name in ("order/1?", "..", "", "x" * 70_000):
        delete_all = "entityManageCollection", "EntityDeleteAll", "EntityDeleteAll"
        assert calls.refusal(*delete_all, model={"name": name, "version": 1}) == "BAD_REQUEST"
    assert tenant.api.count() == 1


def test_a_call_needs_a_credential_and_a_known_event(tenant):
    for token, event_type, body, status in [
        (None, "EntityGetRequest", {"entityId": UNKNOWN}, StatusCode.UNAUTHENTICATED),
        (None, "EntityGetRequest", {"entityId": "no id"}, StatusCode.UNAUTHENTICATED),
        ("rubbish", "Unknown", {}, StatusCode.UNAUTHENTICATED),
        (tenant.key["secret"], "EntityCreateRequest", {}, StatusCode.INVALID_ARGUMENT),
        (tenant.key["secret"], "EntityGetRequest", b"{", StatusCode.INVALID_ARGUMENT),
        (tenant.key["secret"], "EntityGetRequest", {"entityId": 1}, StatusCode.INVALID_ARGUMENT),
    ]:
        with Client(tenant.port, token) as client, pytest.raises(grpc.RpcError) as raised:
            client.events("entitySearch", event_type, body)
        assert raised.value.code() is status
