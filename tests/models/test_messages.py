import gzip
import json

import pytest

from tests.models.client import EVERYTHING, ORDER, UNKNOWN, Models, ok, refusal, simple

NOT_FOUND = (404, "ENTITY_NOT_FOUND")


def post(api, payload, **options):
    (answer,) = ok(api.http.post("/api/message/new/orders.v1", json={"payload": payload}, **options))
    return answer["entityIds"][0]


def test_a_message_comes_back_with_its_headers_and_every_digit(api):
    body = '{"payload": {"n": 0.10000000000000000000001}, "metaData": {"from": "shop"}}'
    headers = {"Content-Type": "application/json", "X-Message-ID": "m1", "X-Reply-To": "desk"}
    (answer,) = ok(api.http.post("/api/message/new/orders.v1", content=body, headers=headers))
    assert list(answer) == ["entityIds", "transactionId"]
    (message_id,) = answer["entityIds"]
    header = {
        "subject": "orders.v1",
        "contentType": "application/json",
        "contentLength": len(body),
        "contentEncoding": "UTF-8",
        "messageId": "m1",
        "replyTo": "desk",
    }
    shown = {"header": header, "metaData": {"from": "shop"}}
    assert api.get(f"message/{message_id}") == shown | {"content": {"n": 0.1}}
    assert api.get(f"message/get/{message_id}") == shown | {"content": '{"n":0.10000000000000000000001}'}


@pytest.mark.parametrize("encoding", ["UTF-8", "utf-16", "ISO-8859-1"])
def test_content_encoding_may_name_a_character_set(api, encoding):
    body = '{"payload": "café"}'.encode(encoding)
    (answer,) = ok(api.http.post("/api/message/new/s", content=body, headers={"Content-Encoding": encoding}))
    shown = api.get(f"message/{answer['entityIds'][0]}")
    assert (shown["content"], shown["header"]["contentEncoding"]) == ("café", encoding)


@pytest.mark.parametrize("payload", [None, "text", 0, [], False])
def test_a_payload_is_any_value(api, payload):
    body = {"payload": payload, "meta-data": {"a": 1}}
    (answer,) = ok(api.http.post("/api/message/new/s", json=body))
    shown = api.get(f"message/{answer['entityIds'][0]}")
    assert (shown["content"], shown["metaData"]) == (payload, {"a": 1})


def test_bad_messages_are_refused(api):
    for subject, body in [
        ("s", {}),
        ("s", [1]),
        ("s", {"payload": 1, "metaData": 1}),
        ("a b", {"payload": 1}),
        ("a%0A", {"payload": 1}),
        ("s" * 257, {"payload": 1}),
    ]:
        assert refusal(api.http.post(f"/api/message/new/{subject}", json=body)) == (400, "BAD_REQUEST")
    assert refusal(api.http.request("DELETE", "/api/message", json=["x"])) == (400, "BAD_REQUEST")
    large = gzip.compress(json.dumps({"payload": "x" * 10 * 2**20}).encode(), 1)
    assert refusal(api.http.post("/api/message/new/s", content=large, headers={"Content-Encoding": "gzip"}))[0] == 413


def test_a_deleted_message_leaves_no_content(api, app):
    small, large = post(api, "a secret"), post(api, "a secret" * 50_000)
    assert len(api.get(f"message/{large}")["content"]) == 400_000
    for message_id in (small, large):
        assert ok(api.http.delete(f"/api/message/{message_id}")) == {"entityIds": [message_id]}
        assert refusal(api.http.get(f"/api/message/{message_id}")) == NOT_FOUND
        assert refusal(api.http.delete(f"/api/message/{message_id}")) == NOT_FOUND
    app.settle()
    assert "a secret" not in str(list(app.table.scan()))
    assert list(app.runtime.store.blobs.names("versions/")) == []


def test_a_list_of_messages_is_deleted_and_unknown_ones_are_passed_over(api):
    first, second, kept = (post(api, n) for n in range(3))
    for _ in range(2):
        ids = [first, second, first, UNKNOWN]
        assert ok(api.http.request("DELETE", "/api/message", json=ids)) == [{"entityIds": ids, "success": True}]
    assert [api.http.get(f"/api/message/{each}").status_code for each in (first, second, kept)] == [404, 404, 200]


def test_a_message_is_its_tenants_and_no_entity(orders, app):
    message_id, entity_id = post(orders, 1), orders.create(ORDER)
    stranger = Models(app.client(tenant="other"))
    assert refusal(stranger.http.get(f"/api/message/{message_id}")) == NOT_FOUND
    ok(stranger.http.request("DELETE", "/api/message", json=[message_id]))
    assert orders.get(f"message/{message_id}")["content"] == 1
    assert refusal(orders.http.get(f"/api/entity/{message_id}")) == NOT_FOUND
    assert refusal(orders.http.delete(f"/api/message/{entity_id}")) == NOT_FOUND


def test_a_repeated_request_keeps_one_message(api):
    assert post(api, 1, headers={"Idempotency-Key": "k"}) == post(api, 1, headers={"Idempotency-Key": "k"})


def test_a_snapshot_is_an_async_search_under_older_names(orders, app):
    ids = orders.create_many([ORDER | {"total": n} for n in range(4)])
    condition = simple("$.total", "GREATER_THAN", 0)
    snapshot = ok(orders.http.post("/api/search/snapshot/order/1", json=condition, params={"sort": "total"}))
    assert orders.get(f"search/snapshot/{snapshot}/status")["snapshotStatus"] == "RUNNING"
    assert refusal(orders.http.get(f"/api/search/snapshot/{snapshot}")) == (400, "BAD_REQUEST")
    app.settle()
    status = orders.get(f"search/snapshot/{snapshot}/status")
    assert (status["snapshotStatus"], status["entitiesCount"]) == ("SUCCESSFUL", 3)
    page = orders.http.get(f"/api/search/snapshot/{snapshot}", params={"pageSize": 2, "pageNumber": 1})
    assert page.headers["content-type"] == "application/hal+json"
    assert [each["meta"]["id"] for each in page.json()["_embedded"]["objectNodes"]] == ids[3:]
    assert page.json()["page"] == {"number": 1, "size": 2, "totalElements": 3, "totalPages": 2}
    assert refusal(orders.http.get(f"/api/search/snapshot/{UNKNOWN}/status")) == (404, "SEARCH_JOB_NOT_FOUND")
    assert refusal(orders.http.post("/api/search/snapshot/none/1", json=EVERYTHING)) == (404, "MODEL_NOT_FOUND")
