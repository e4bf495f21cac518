"""A worker of our own, on the local server's port and behind a bridge."""

import gzip
import json
import threading

import httpx
import pytest
from grpc import StatusCode

from tests.cyoda_grpc.wire import JOIN, PATIENCE, Worker, doubled, encode, priced, processor
from tests.models.client import ORDER, ok, refusal, step, workflow
from tests.support.server import eventually

NO_WORKER = (503, "NO_COMPUTE_MEMBER_FOR_TAG")
RESPONSE = "EntityProcessorCalculationResponse"


def test_a_worker_is_asked_a_criterion_and_a_processor(tenant, meanwhile):
    criterion = {"type": "function", "function": {"name": "is_new"}}
    transition = step("PRICE", "PRICED", criterion=criterion, processors=[processor("other, pricing", context="EUR")])
    tenant.api.workflows(workflow(NEW=[transition], PRICED=[]))
    with tenant.worker() as worker:
        assert worker.greeting.type == "CalculationMemberGreetEvent"
        assert worker.greeting.body["joinedLegalEntityId"] == tenant.name
        created = meanwhile(tenant.api.create, ORDER)
        asked = worker.next()
        assert (asked.type, asked.body["criteriaName"]) == ("EntityCriteriaCalculationRequest", "is_new")
        worker.answer(asked, matches=True)
        asked = worker.next()
        assert (asked.type, asked.body["parameters"]) == ("EntityProcessorCalculationRequest", "EUR")
        assert (asked.body["requestId"], asked.body["payload"]["data"]) == (asked.id, ORDER)
        assert asked.attributes == {"authtype": "user", "authid": "alice", "authclaims": "ROLE_ADMIN,ROLE_USER"}
        worker.answer(asked, **doubled(asked.body))
        entity_id = created.result()
    assert (tenant.api.data(entity_id)["total"], tenant.api.meta(entity_id)["state"]) == (2, "PRICED")


def test_an_admin_sees_the_workers_while_they_are_connected(tenant, server):
    tenant.api.workflows(priced())
    with tenant.worker(tags=[" a", "b"]) as worker:
        (listed,) = tenant.workers()
        assert (listed["memberId"], listed["tags"]) == (worker.greeting.body["memberId"], ["a", "b"])
        assert (listed["keyId"], listed["bridge"] is None) == (tenant.key["id"], tenant.port == server.grpc_port)
        assert refusal(server.client(tenant=tenant.name).get("/api/workers")) == (403, "FORBIDDEN")
        assert refusal(tenant.api.try_create(ORDER)) == NO_WORKER
    eventually(lambda: not tenant.workers())


def test_one_tenants_worker_is_not_anothers(tenant, new_tenant, meanwhile):
    other = new_tenant(tenant.port)
    tenant.api.workflows(priced())
    with other.worker() as stranger:
        assert (refusal(tenant.api.try_create(ORDER)), tenant.workers()) == (NO_WORKER, [])
        with tenant.worker() as worker:
            created = meanwhile(tenant.api.create, ORDER)
            asked = worker.next()
            stranger.answer(asked, payload={"data": {"total": 666}})
            stranger.send(None)
            assert stranger.next() is StatusCode.OK  # so it was sent nothing, and its answer has been read
            worker.answer(asked)
            assert tenant.api.data(created.result()) == ORDER


def test_a_worker_that_hangs_times_out_and_its_late_answer_is_dropped(tenant, meanwhile):
    tenant.api.workflows(priced(responseTimeoutMs=100))
    with tenant.worker() as worker:
        assert refusal(tenant.api.try_create(ORDER)) == (503, "DISPATCH_TIMEOUT")
        tenant.api.workflows(priced())
        created = meanwhile(tenant.api.create, ORDER | {"total": 5})
        while (asked := worker.next()).body["payload"]["data"] == ORDER:
            worker.answer(asked, **doubled(asked.body))
        worker.answer(asked)
        created.result()
    assert [entity["data"]["total"] for entity in tenant.api.listed()] == [5]


def test_a_worker_that_dies_fails_the_write(tenant, meanwhile):
    tenant.api.workflows(priced())
    with tenant.worker() as worker:
        created = meanwhile(tenant.api.try_create, [ORDER, ORDER])
        worker.next(), worker.next()
        worker.die()
        assert refusal(created.result()) == (503, "COMPUTE_MEMBER_DISCONNECTED")
    assert tenant.api.count() == 0


def test_rubbish_is_passed_over_and_only_the_first_answer_counts(tenant, meanwhile):
    tenant.api.workflows(priced())
    with tenant.worker() as worker:
        created = meanwhile(tenant.api.create, ORDER)
        asked = worker.next()
        wrong_kind = encode("EntityCriteriaCalculationResponse", {"requestId": asked.id, "success": True})
        for body in (b"{", b"[]", b"\xff", b"[" * 100_000, {"requestId": [1]}, {"requestId": "unknown"}):
            worker.send(encode(RESPONSE, body))
        for rubbish in (b"\xff\xff", b"", encode("Unknown", {}), encode(JOIN, {}), wrong_kind):
            worker.send(rubbish)
        worker.answer(asked, payload={"data": {"total": 7}})
        worker.answer(asked, payload={"data": {"total": 8}})
        assert tenant.api.data(created.result()) == {"total": 7}


def test_a_bad_answer_fails_the_write(tenant, meanwhile):
    tenant.api.workflows(priced())
    with tenant.worker() as worker:
        for fields, told in [
            ({"success": False, "error": {"message": "Out of stock"}}, "Out of stock"),
            ({"payload": {"data": {"total": float("nan")}}}, "NaN"),
            ({"payload": {"data": {"colour": "red"}}}, "colour"),
            ({"payload": "text"}, "payload"),
        ]:
            created = meanwhile(tenant.api.try_create, ORDER)
            worker.answer(worker.next(), **fields)
            assert (refusal(created.result()), told in created.result().text) == ((400, "WORKFLOW_FAILED"), True)
    assert tenant.api.count() == 0


@pytest.mark.ci
def test_a_payload_of_ten_mebibytes_goes_there_and_back(tenant):
    tenant.api.workflows(priced())
    order = {"sku": "é" * 100 + "x" * (10 * 2**20 - 1000), "total": 1}
    with tenant.worker(react=doubled):
        body, headers = gzip.compress(json.dumps(order).encode(), 1), {"Content-Encoding": "gzip"}
        (created,) = ok(tenant.api.http.post("/api/entity/JSON/order/1", content=body, headers=headers))
    assert tenant.api.data(created["entityIds"][0]) == order | {"total": 2}


def test_callbacks_are_served_while_more_writes_wait_than_there_are_processes(new_tenant, server, meanwhile):
    tenant, writes = new_tenant(server.grpc_port), 20
    tenant.api.define({"n": 1}, model="note/1")
    tenant.api.workflows(priced())
    all_waiting = threading.Barrier(writes)

    def call_back(request):
        all_waiting.wait(PATIENCE)
        tenant.api.create({"n": 1}, "note/1")
        return {}

    with tenant.worker(react=call_back):
        for created in [meanwhile(tenant.api.create, ORDER) for _ in range(writes)]:
            created.result()
    assert (tenant.api.count(), tenant.api.count("note/1")) == (writes, writes)


@pytest.mark.parametrize("port", ["serve"], indirect=True)
def test_a_late_answer_is_not_taken_for_a_repeat_with_other_data(tenant, meanwhile):
    entity_id = tenant.api.create(ORDER)
    transition = step("UPDATE", "CREATED", manual=True, processors=[processor(responseTimeoutMs=1000)])
    tenant.api.workflows(workflow(CREATED=[transition]))
    path = "/api/platform-api/entity/transition"
    query = {"entityId": entity_id, "transitionName": "UPDATE"}
    with tenant.worker() as worker:
        timed_out = tenant.api.http.put(path, params=query, headers={"Idempotency-Key": "k"})
        assert refusal(timed_out) == (503, "DISPATCH_TIMEOUT")
        tenant.api.update(entity_id, ORDER | {"total": 10})
        tenant.api.workflows(workflow(CREATED=[transition | {"processors": [processor()]}]))
        repeat = meanwhile(tenant.api.http.put, path, params=query, headers={"Idempotency-Key": "k"})
        first, second = worker.next(), worker.next()
        assert first.id == second.id
        for asked in (first, second):
            worker.answer(asked, **doubled(asked.body))
        ok(repeat.result())
    assert tenant.api.data(entity_id)["total"] == 20


def test_a_revoked_key_is_shown_nothing_more_and_its_stream_ends(tenant, server):
    tenant.api.workflows(priced())
    grant = {"auth": (tenant.key["id"], tenant.key["secret"]), "data": {"grant_type": "client_credentials"}}
    token = ok(httpx.post(f"{server.url}/api/oauth/token", timeout=PATIENCE, **grant))["access_token"]
    with Worker(tenant.port, token) as worker:
        tenant.api.http.delete(f"/api/v1/keys/{tenant.key['id']}").raise_for_status()
        assert refusal(tenant.api.try_create(ORDER)) == NO_WORKER
        assert worker.next() is StatusCode.UNAUTHENTICATED


@pytest.mark.parametrize("port", ["serve"], indirect=True)
def test_a_stream_needs_a_key_and_a_join(tenant, server):
    secret = tenant.key["secret"]
    for token, first, status in [
        (None, None, StatusCode.UNAUTHENTICATED),
        (secret + "x", None, StatusCode.UNAUTHENTICATED),
        ("rubbish", None, StatusCode.UNAUTHENTICATED),
        (server.token(tenant=tenant.name, admin=True), None, StatusCode.PERMISSION_DENIED),
        (secret, encode(JOIN, {"joinedLegalEntityId": "other"}), StatusCode.PERMISSION_DENIED),
        (secret, encode("EventAckResponse", {}), StatusCode.INVALID_ARGUMENT),
        (secret, encode(JOIN, {"tags": "a"}), StatusCode.INVALID_ARGUMENT),
        (secret, encode(JOIN, b'{"tags": ["\xff"]}'), StatusCode.INVALID_ARGUMENT),
        (secret, b"\xff", StatusCode.INVALID_ARGUMENT),
    ]:
        with Worker(tenant.port, token, first=first) as worker:
            assert worker.greeting is status
    assert tenant.workers() == []
